"""How much an ingest accepts. docs/ingest.md states the same figures."""

from squishdb.errors import InputError

MIB = 2**20

EVENTS = 250_000_000
"""In one database. With as many sequences, places still fit 32 bits."""
EVENT_BYTES = 65_536
"""Of one event or key."""
LINE = 128 * MIB
"""Characters in a line that is a whole sequence."""
JSON_VALUE = 16 * MIB
"""Characters in one JSON value. An array of rows can be longer."""
OCEL = 1024 * MIB
"""Characters in an OCEL document, which is held whole."""
ROW = 8 * MIB
"""Characters in a row of a CSV file, or in one XML tag."""
COLUMNS = 100_000
"""Of a CSV file."""
XML_DEPTH = 100
UNPACKED = 32 * 1024 * MIB
UNPACKED_FREELY = 256 * MIB
UNPACKED_RATIO = 200
"""Beyond `UNPACKED_FREELY`, how many times its packed size a file may grow to."""
WORKBOOK = 2 * 1024 * MIB
CELLS = 50_000_000
"""In the rectangle that holds a sheet's cells."""


def check_events(count: int, name: str) -> None:
    if count > EVENTS:
        raise InputError(
            f"{name} takes the database past the limit of {EVENTS:,} events. Ingest a sample of "
            "the sequences."
        )


def check_unpacked(name: str, packed: int, unpacked: int, most: int) -> None:
    if unpacked > most:
        raise InputError(
            f"{name} unpacks to more than the limit of {most // MIB:,} MiB. Ingest a part of it."
        )
    if unpacked > max(UNPACKED_FREELY, UNPACKED_RATIO * packed):
        raise InputError(
            f"{name} unpacks to more than the limit of {UNPACKED_RATIO} times its size. If it is "
            "sound, ingest its content as a plain file."
        )


def event_too_long(place: str) -> InputError:
    return InputError(
        f"{place}: an event or key is longer than the limit of {EVENT_BYTES:,} bytes. Shorten it, "
        "or check the format and the columns."
    )


def too_long(place: str, what: str, most: int) -> InputError:
    return InputError(
        f"{place}: {what} is longer than the limit of {most // MIB} MiB. Check that the file is "
        "whole, and that --format fits it."
    )
