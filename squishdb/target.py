"""Writing a file whole or not at all, and never over one that is not to be replaced."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from io import BufferedWriter
from pathlib import Path

from squishdb.errors import OptionError, OutputError

MAP_ENDINGS = (".html", ".svg", ".dot", ".bpmn", ".pnml")
_OTHER_FORMATS = (
    *(".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".parquet", ".xlsx", ".xls", ".ods", ".spmf"),
    *(".png", ".jpg", ".jpeg", ".gif", ".webp", ".svg", ".pdf", ".dot", ".bpmn", ".pnml", ".xes"),
    *(".txt", ".md", ".xml", ".docx", ".pptx", ".ipynb", ".sql", ".duckdb", ".db", ".gz", ".zip"),
)


@dataclass(frozen=True)
class Target:
    path: Path
    overwrite: bool
    database: Path | None

    def check(self) -> None:
        """Raise if the path is not free. Call it before the work, so that none is wasted."""
        with self._errors():
            if not self.path.parent.is_dir():
                raise OutputError(f"Cannot write {self.path}: its folder does not exist.")
            if not self.path.exists():
                return
            if not self.path.is_file():
                raise OutputError(f"{self.path} is a folder or a device. Name a file.")
            if self.database and self.database.exists() and self.path.samefile(self.database):
                raise OutputError(f"{self.path} is the database itself. Name another file.")
            if not self.overwrite:
                raise OutputError(f"{self.path} exists. Pass --overwrite to replace it.")

    @contextmanager
    def open(self) -> Iterator[BufferedWriter]:
        """A file that takes the path's place once it is complete."""
        path = self.path.resolve()
        draft = path.with_name(f".squishdb-{os.urandom(6).hex()}.part")
        try:
            with self._errors():
                with draft.open("xb") as file:
                    if path.exists():
                        draft.chmod(path.stat().st_mode)
                    yield file
                self.check()
                draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OutputError(f"Cannot write {self.path}: {error.strerror or error}.") from None


def free_target(
    path: str | os.PathLike[str] | None, overwrite: bool, database: Path | None, *endings: str
) -> Target | None:
    """Where to write, if anywhere. Raises unless the path is free and has one of any `endings`."""
    if path is None:
        return None
    target = Target(Path(path).expanduser(), overwrite, database)
    if endings and target.path.suffix.lower() not in endings:
        raise OptionError(
            f"{path} does not end in {' or '.join(endings)}. For a table, pass --csv or --json, "
            "and for another database, --db."
        )
    target.check()
    return target


def free_page(
    path: str | os.PathLike[str] | None, overwrite: bool, database: Path | None
) -> Target | None:
    """As `free_target`, for HTML. Any ending will do that promises no other format."""
    if path is not None and (ending := Path(path).suffix.lower()) in _OTHER_FORMATS:
        free_target(path, True, database)  # the database itself has a message of its own
        raise OptionError(
            f"This writes HTML, and {path} ends in {ending}. End it in .html. For a table, pass "
            "--csv or --json, or use `squishdb export`."
        )
    return free_target(path, overwrite, database)
