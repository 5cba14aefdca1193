"""The files and database URLs that a user's locations stand for."""

import os
import re
from collections import Counter
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from squishdb.errors import OptionError
from squishdb.ingest.sources import files

# Also what is only nearly a database URL, so that no message takes its password for a path.
_URL = re.compile(r"\s*[A-Za-z][\w+:-]+:(//|.*:.*@)")
_PART = re.compile(r"log([-.][-\d]+)?(\.gz)?$|\b(part-(\w-)?\d{5}|\d{6}_\d)[^/\\]*$")


def is_url(location: str) -> bool:
    return bool(_URL.match(location))


class Files:
    """Files that are read together."""

    def __init__(self, locations: list[str]) -> None:
        self.all = locations
        self._stems = Counter(files.plain(location).stem for location in locations)

    def opened(self, location: str) -> AbstractContextManager[files.File]:
        return files.opened(location)

    def size(self, location: str) -> int:
        """0 for what is no file."""
        return (
            0 if is_url(location) or not Path(location).is_file() else Path(location).stat().st_size
        )

    def is_empty_part(self, location: str) -> bool:
        """Log rotation, Spark and Hive leave those beside the others."""
        if not _PART.search(location) or self.size(location) > 100:
            return False
        if Path(location).is_fifo():
            return False
        try:
            with self.opened(location):
                return False
        except files.EmptyFile:
            return any(self.size(other) > self.size(location) for other in self.all)

    def title(self, file: files.File) -> str | None:
        """A file's name without its folder and extension, unless another has that too."""
        if file.path is None:
            return None
        return file.path.stem if self._stems[file.path.stem] < 2 else str(file.path)

    def largest(self, suffix: str) -> str | None:
        """Of the files with this suffix."""
        alike = [each for each in self.all if files.plain(each).suffix.lower() == suffix]
        return max(filter(self.size, alike), key=self.size, default=None)


def located(given: list[Any], database: Path | None, labels: Path | None) -> Files:
    """Folders give their files, without the database and the file of labels."""
    if not all(isinstance(item, str | os.PathLike) for item in given):
        raise OptionError("Pass a list of paths or a list of lists, not a mix of the two.")
    locations = [
        found
        for item in map(os.fsdecode, given)
        for found in ([item] if is_url(item) else files.expand(item, database, labels))
    ]
    files.refuse_open_databases(locations)
    return Files(locations)
