"""The formats that there are."""

from importlib import import_module

from squishdb.ingest.formats import MODULES
from squishdb.ingest.formats.shared.format import FileFormat, Format

FILE_FORMATS: dict[str, FileFormat] = {
    name: import_module(f"squishdb.ingest.formats.{module}").FORMAT
    for name, module in MODULES.items()
    if module
}

# These are told by the kind of the source, so `--format` does not name them.
DATABASE = Format("database", ("query",))
FRAME = Format("frame")
LISTS = Format("lists", has_columns=False)

ALL_FORMATS = (*FILE_FORMATS.values(), DATABASE, FRAME, LISTS)
