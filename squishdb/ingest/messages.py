"""Wording that notices and errors share."""

import logging
import time
from collections.abc import Sequence

notice = logging.getLogger("squishdb").info
warn = logging.getLogger("squishdb").warning


def quoted(value: object) -> str:
    """A user's value, cut to a length that suits a message."""
    text = str(value).replace("\n", "\\n")
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def listed(names: Sequence[str], most: int = 40) -> str:
    shown = ", ".join(quoted(name)[1:-1] for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def cause(error: BaseException) -> str:
    """What a library says went wrong, as the end of a sentence."""
    text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return text.partition("\n")[0][:300].rstrip(".!")


class Progress:
    """Says what a long ingest is doing, every few seconds. A short one says nothing."""

    SECONDS = 2.0

    def __init__(self) -> None:
        self._last = time.monotonic()

    def __call__(self, message: str) -> None:
        if time.monotonic() - self._last >= self.SECONDS:
            notice(f"{message}...")
            self._last = time.monotonic()
