"""The files and database URLs that a user's locations stand for."""

import os
import re
from collections import Counter
from pathlib import Path
from typing import Any

from squishdb.errors import OptionError
from squishdb.ingest.sources import files

# Also what is only nearly a database URL, so that no message takes its password for a path.
_URL = re.compile(r"\s*[A-Za-z][\w+:-]+:(//|.*:.*@)")


def is_url(location: str) -> bool:
    return bool(_URL.match(location))


class Locations:
    """Folders give their files, without the database and the file of labels."""

    def __init__(self, given: list[Any], database: Path | None, labels: Path | None) -> None:
        if not all(isinstance(item, str | os.PathLike) for item in given):
            raise OptionError("Pass a list of paths or a list of lists, not a mix of the two.")
        self.all = [
            found
            for item in map(os.fsdecode, given)
            for found in ([item] if is_url(item) else files.expand(item, database, labels))
        ]
        files.refuse_open_databases(self.all)
        self._stems = Counter(files.plain(location).stem for location in self.all)

    def title(self, file: files.File) -> str | None:
        """A file's name without its folder and extension, unless another has that too."""
        if file.path is None:
            return None
        return file.path.stem if self._stems[file.path.stem] < 2 else str(file.path)

    def largest(self, suffix: str) -> str | None:
        """Of the files with this suffix."""
        paths = [Path(location) for location in self.all if not is_url(location)]
        alike = [p for p in paths if files.plain(p).suffix.lower() == suffix and p.is_file()]
        return str(max(alike, key=lambda path: path.stat().st_size)) if alike else None
