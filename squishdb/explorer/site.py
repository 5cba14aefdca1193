"""What a server holds: one database that it only reads, its loading, and its mining."""

import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import IO, Any

from squishdb.asking import Scope
from squishdb.cancelling import check_cancelled
from squishdb.errors import BusyError, OptionError, SquishError
from squishdb.explorer.address import FILTERS, Address, Command
from squishdb.ingest import Ingested
from squishdb.selecting.memo import Memo
from squishdb.selecting.snapshot import Snapshot
from squishdb.store.file import Store

_SELECTIONS = 3
_TO_STOP = 30.0
"""Seconds that a miner gets to save its run when the server ends."""


class WouldWriteError(BusyError):
    """The answer needs something mined or stored first, which only a POST may begin."""


class _ReadOnly(Store):
    def lock(self) -> AbstractContextManager[None]:
        raise WouldWriteError("This needs a map that is not mined yet. Open the page /map.")


class Job:
    """A command in a process of its own, so that killing either of us loses nothing."""

    def __init__(self, kind: str, words: list[str]) -> None:
        self.kind, self.words, self.started = kind, words, time.monotonic()
        self.is_stopped = False
        self._messages: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "squishdb", *words],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=self._messages,
        )

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    @property
    def failure(self) -> str | None:
        if self.is_stopped or not self._process.poll():
            return None
        self._messages.seek(0)
        said = self._messages.read().decode(errors="replace")
        return said.partition("Error: ")[2].strip() or "It ended unexpectedly."

    def stop(self, wait: float = 0) -> None:
        """Windows has no gentle signal, so there the run goes back to its last checkpoint."""
        if self.is_running and not self.is_stopped:
            self.is_stopped = True
            self._process.send_signal(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(wait)


class Site:
    def __init__(self, path: Path, shown_path: str | None, commands: dict[str, Command]) -> None:
        """`shown_path` is the --db of the commands that pages display."""
        self.path, self.shown_path, self.commands = path, shown_path, commands
        self.root, self._scopes = Scope(_ReadOnly(path)), Memo(_SELECTIONS)
        self.job: Job | None = None
        self.source: str | None = None
        """What this server loads or has loaded. Only then may its columns be chosen anew."""
        self.loaded: Ingested | None = None
        self.fault: str | None = None
        """Why the source could not be loaded."""
        self._ready, self._versions = threading.Event(), list[object]()
        self._ready.set()

    def scope(self, address: Address) -> Scope:
        """The last few are kept, since a reader takes one selection from page to page."""
        filters = {
            name: [text for key, text in address.selection if key == name] for name in FILTERS
        }
        run = address.get("run")
        if run and not run.isdecimal():
            raise OptionError(f'--run takes a number, not "{run}".')
        key = self.root.store.stamp(), tuple(address.selection), run
        return self._scopes(key, lambda: self.root.narrowed(int(run) if run else None, **filters))

    @property
    def state(self) -> tuple[object, ...]:
        """While it is equal, an address gives the same page."""
        job = self.job and (self.job.started, self.job.is_running, self.job.is_stopped)
        return self.root.store.stamp(), job, self.fault, self.is_loading

    def status(self, snapshot: Snapshot) -> dict[str, Any]:
        """An open page compares this with its own."""
        if snapshot.version not in self._versions:
            self._versions.append(snapshot.version)
        runs = [
            [run.run_id, run.status, run.iterations, round(run.seconds, 1)] for run in snapshot.runs
        ]
        is_mining = bool(self.job and self.job.is_running)
        return {"data": self._versions.index(snapshot.version), "runs": runs, "mining": is_mining}

    def start(self, kind: str, words: list[str]) -> None:
        if self.job and self.job.is_running:
            raise BusyError("Other work is under way. Stop that first, or let it finish.")
        self.job = Job(kind, [*words, f"--db={self.path}"])

    def close(self) -> None:
        if self.job:
            self.job.stop(_TO_STOP)

    @property
    def is_loading(self) -> bool:
        return not self._ready.is_set()

    def load(self, source: str, **columns: Any) -> None:
        """In the background. Nothing is stored unless all of it is."""

        def work() -> None:
            from squishdb.ingest.load import ingest

            try:
                options: Any = {"replace": self.loaded is not None, **columns}
                try:
                    self.loaded = ingest(Store(self.path), source, options | {"keep": "all"})
                except OptionError:  # a format without columns has none to keep
                    self.loaded = ingest(Store(self.path), source, options)
            except SquishError as error:
                self.fault = str(error)
            finally:
                self._ready.set()

        self.source, self.fault = source, None
        self._ready.clear()
        threading.Thread(target=work, daemon=True).start()

    def wait_for_the_log(self) -> None:
        while not self._ready.wait(0.02):
            check_cancelled()
