"""All that a page shows follows from its address, which is a command in another spelling."""

from __future__ import annotations

import re
import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from squishdb.errors import OptionError
from squishdb.selecting.filters import Filters

Pair = tuple[str, str]

FILTERS = tuple(vars(Filters()))
_OF_THE_PAGE = ("page", "difference")
"""They change what is seen of an answer, and not the answer."""
_ON, _OFF = ("", "1", "true", "on", "yes"), ("0", "false", "off", "no")


@dataclass(frozen=True)
class Address:
    page: str
    parameters: tuple[Pair, ...] = ()

    def __str__(self) -> str:
        return self.with_ending("")

    def with_ending(self, ending: str) -> str:
        key, rest = self.get("sequence"), self.parameters
        path = self.page + ending
        # A browser tidies a path's dots away, and an ending would be taken for a format.
        if self.page == "show" and key and not re.search(r"\.[a-z]*$|[\x00-\x1f]", key):
            path, rest = (
                f"sequences/{quote(key, safe='')}{ending}",
                self.but(sequence=None).parameters,
            )
        elif path == "summary":
            path = ""
        return f"/{path}" + f"?{urlencode(rest)}" * bool(rest)

    def get(self, name: str) -> str:
        return next((value for key, value in self.parameters if key == name), "")

    def all(self, name: str) -> list[str]:
        return [value for key, value in self.parameters if key == name]

    @property
    def selection(self) -> list[Pair]:
        """A way through a map holds on to that map's run, since another has other stages."""
        names = (*FILTERS, "run") if self.get("via") else FILTERS
        return [(name, value) for name, value in self.parameters if name in names and value]

    def to(self, page: str, /, **options: object) -> Address:
        """Another page, of the same selection."""
        return Address(page, tuple(self.selection)).but(**options)

    def on(self, page: str) -> Address:
        return Address(page, self.parameters)

    def but(self, **options: object) -> Address:
        """From its first rows, with these options in place of its own. None leaves one out."""
        kept = [pair for pair in self.parameters if pair[0] not in (*options, "page")]
        given = [(name, str(value)) for name, value in options.items() if value is not None]
        return Address(self.page, (*kept, *given))

    def adding(self, *pairs: Pair) -> Address:
        own = self.but().parameters
        return Address(self.page, (*own, *(pair for pair in pairs if pair not in own)))

    def without(self, pairs: Iterable[Pair]) -> Address:
        gone = set(pairs)
        if self.get("via") and all(("via", text) in gone for text in self.all("via")):
            gone.add(("run", self.get("run")))
        return Address(self.page, tuple(each for each in self.but().parameters if each not in gone))


class Option(NamedTuple):
    name: str
    """As the parser gives it."""
    flag: str
    """`--max-gap`, or an argument's name."""
    is_flag: bool

    @property
    def keyword(self) -> str:
        """In Python."""
        return self.flag.removeprefix("--").replace("-", "_")


@dataclass(frozen=True)
class Command:
    name: str
    options: list[Option]
    parse: Callable[[list[str]], dict[str, Any]]
    """Raises OptionError in the command's own words."""

    def words(self, address: Address) -> list[str]:
        """What follows the command's name. Filters that it does not take only pass through."""
        arguments, flags = list[str](), list[str]()
        for option, value in self._given(address):
            if not option.flag.startswith("--"):
                arguments.append(value)
            elif not option.is_flag:
                flags += (
                    [f"{option.flag}={value}"] if value.startswith("-") else [option.flag, value]
                )
            elif value.lower() in _ON:
                flags.append(option.flag)
            elif value.lower() not in _OFF:
                raise OptionError(f'{option.flag} is on or off, and not "{value}".')
        if any(each.startswith("-") for each in arguments):
            return [*flags, "--", *arguments]
        return [*arguments, *flags]

    def keywords(self, address: Address) -> dict[str, Any]:
        """For the method of its name, apart from the filters."""
        values = self.parse(self.words(address))
        given = (option for option, _ in self._given(address))
        return {each.keyword: values[each.name] for each in given if each.keyword not in FILTERS}

    def typed(self, address: Address, database: str | None) -> str:
        """For a POSIX shell."""
        words = self.words(address)
        at = words.index("--") if "--" in words else len(words)
        words[at:at] = ["--db", database] if database else []
        return " ".join(map(_for_a_shell, ["squishdb", self.name, *words]))

    def _given(self, address: Address) -> list[tuple[Option, str]]:
        known = {each.keyword: each for each in self.options}
        if arguments := [each for each in self.options if not each.flag.startswith("--")]:
            known["pattern"] = arguments[0]
        given = []
        for name, value in address.parameters:
            if option := known.get(name.replace("-", "_")):
                given += [(option, value)] if value or option.is_flag else []
            elif name not in (*FILTERS, *_OF_THE_PAGE):
                listed = ", ".join(each.flag.removeprefix("--") for each in self.options)
                raise OptionError(f'{self.name} has no parameter "{name}". It has {listed}.')
        return given


def _for_a_shell(word: str) -> str:
    """What cannot be seen is written as escapes, so that what is read is what is run."""
    if word.isprintable():
        inside = not re.search(r'["$`\\!]', word) and "'" in word
        return f'"{word}"' if inside else shlex.quote(word)
    plain = (
        chr(byte) if 32 <= byte < 127 and byte not in b"'\\" else f"\\x{byte:02x}"
        for byte in word.encode(errors="replace")
    )
    return f"$'{''.join(plain)}'"
