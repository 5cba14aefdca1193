"""What an address asks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from squishdb.asking import Scope
from squishdb.errors import OptionError, QueryError
from squishdb.explorer.address import Address, Command
from squishdb.explorer.site import Site
from squishdb.explorer.work import LIMITS
from squishdb.results import tables
from squishdb.selecting.answer import Answer
from squishdb.selection import Questions
from squishdb.target import Target

Rows = tuple[list[str], list[tuple[Any, ...]], str | None]


class _Answers(Questions):
    """The public methods, which here give the whole answer and not only its table."""

    def _shown(self, answer: Answer, *pages: Target | None, is_drawn: bool = False) -> Any:
        return answer


@dataclass(frozen=True)
class Asked:
    site: Site
    address: Address

    @cached_property
    def scope(self) -> Scope:
        return self.site.scope(self.address)

    @property
    def command(self) -> Command:
        return self.site.commands[self.address.page]

    @cached_property
    def options(self) -> dict[str, Any]:
        """Those that are given, as keywords."""
        return self.command.keywords(self.own)

    @property
    def own(self) -> Address:
        """The address without what only passes through a page that is not about a selection."""
        address = self.address
        if address.page not in ("patterns", "show", "sql") or not address.get("via"):
            return address
        return Address(
            address.page,
            tuple(pair for pair in address.parameters if pair[0] not in ("run", "via")),
        )

    def answer(self, page: str | None = None, **options: Any) -> Any:
        """To the address's own question, or to another of the same selection."""
        keywords = options if page else self.options
        keywords = {name: value for name, value in keywords.items() if name not in ("raw", "run")}
        return getattr(_Answers(self.scope), page or self.address.page)(**keywords)

    def rows(self) -> Rows:
        """Of the pages that are a query."""
        options, store = self.options, self.site.root.store
        if self.address.page == "patterns":
            event = self.address.get("containing") or None
            return tables.rows(
                store, tables.patterns(options.get("top"), event, options.get("run"))
            )
        found = tables.rows(
            store, tables.Query(options["query"], None, options.get("run"), is_users=True)
        )
        if len(found[1]) > LIMITS.rows:
            raise QueryError(
                f"The query gives more than {LIMITS.rows:,} rows. Add a LIMIT, or run it with "
                "`squishdb sql`."
            )
        return found

    def part_of(self, count: int, size: int) -> range:
        """The rows on this page of a long list."""
        number = self.address.get("page") or "1"
        if not (number.isascii() and number.isdecimal() and len(number) < 18 and int(number)):
            raise OptionError(f'A page has a number from 1, not "{number}".')
        first = min(int(number) - 1, max(count - 1, 0) // size) * size
        return range(first, min(first + size, count))
