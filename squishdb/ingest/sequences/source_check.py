"""The sources of an ingest: of one kind, and none of them twice."""

from squishdb.errors import InputError
from squishdb.ingest.columns.reading import ROW_SHAPES, Reading
from squishdb.ingest.sequences.collect import Collector
from squishdb.ingest.tables.opening import Opened, counted_twice


def already_ingested(name: str, stored_as: str) -> InputError:
    return InputError(
        f"{name} was already ingested, as {stored_as}. Appending it would count its events twice; "
        "--merge adds only what is new, and --replace loads it anew."
    )


class SourceCheck:
    """Passes each source on to `collector`. `stored` names earlier ones by their digests.

    In a merge it is None, and any source may come twice.
    """

    def __init__(self, collector: Collector, stored: dict[str, str] | None) -> None:
        self.sources: list[tuple[str, str | None]] = []
        """Their names and digests."""
        self._collector, self._stored, self._merges = collector, stored or {}, stored is None
        self._seen: dict[str | None, str] = {}
        self._first_file: tuple[Reading, bool] | None = None

    def add(self, opened: Opened, reading: Reading) -> None:
        digest, seen = opened.digest, self._seen
        event_table = opened.format.has_columns and reading.format not in ROW_SHAPES
        if digest:
            self._check_alike(reading, event_table)
        if digest not in self._stored:
            hashed = digest is None and reading.format != "lists"
            of_events = self._collector.add(reading, digest=hashed)
            digest = of_events if hashed else digest
        if digest in self._stored:
            raise already_ingested(reading.name, self._stored[digest])
        # Two documents, or two files of one sequence, can be equal by chance.
        if digest in seen and not self._merges and (event_table or seen[digest] == reading.name):
            raise counted_twice(reading.name, seen[digest])
        seen[digest] = reading.name
        self.sources.append((reading.name, digest))

    def _check_alike(self, reading: Reading, event_table: bool) -> None:
        self._first_file = self._first_file or (reading, event_table)
        first, first_is_event_table = self._first_file
        if first.format != reading.format and not (event_table and first_is_event_table):
            raise InputError(
                f"{first.name} reads as {first.format}, but {reading.name} as {reading.format}. "
                "Name only the files with events, or pass --format."
            )
