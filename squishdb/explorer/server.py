"""Starting and ending a server."""

import logging
import secrets
import socket
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import uvicorn

from squishdb.errors import DatabaseError, InputError, OptionError, SquishError
from squishdb.explorer.address import Command
from squishdb.explorer.guard import Guard
from squishdb.explorer.routes import Routes
from squishdb.explorer.site import Site
from squishdb.store.file import Store

_PORT = 8350
_BEFORE_COMPILING = 1.5
"""Seconds that the first page has the processor to itself."""

log = logging.getLogger("squishdb")


def serve(
    source: str | None,
    path: Path,
    is_default_path: bool,
    host: str,
    port: int | None,
    opens_browser: bool,
    commands: dict[str, Command],
) -> None:
    given, (path, must_load) = path, _database_for(source, path, is_default_path)
    is_implied = is_default_path and path == given
    site = Site(path.expanduser().resolve(), None if is_implied else str(path), commands)
    with server_for(site, host, port) as (server, listener, address):
        print(address, flush=True)
        log.info("Serving %s. Ctrl-C stops.", path)
        log.setLevel(logging.ERROR)  # an answer's notes are on its page
        if source and must_load:
            site.load(source)
        _in_background(_BEFORE_COMPILING, _prepare, site)
        if opens_browser:
            _in_background(0, webbrowser.open, address)
        with suppress(KeyboardInterrupt):  # the usual way to end it
            server.run([listener])


@contextmanager
def server_for(
    site: Site, host: str, port: int | None
) -> Iterator[tuple[uvicorn.Server, socket.socket, str]]:
    """A server to run, its socket, which already takes connections, and its address."""
    with _listening(host, port) as listener:
        token, port, routes = secrets.token_urlsafe(24), listener.getsockname()[1], Routes(site)
        config = uvicorn.Config(
            Guard(routes.app, token, host, port),
            log_config=None,
            log_level="error",
            lifespan="off",
            ws="none",
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=1,
        )
        name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        name = f"[{name}]" if ":" in name else name
        try:
            yield uvicorn.Server(config), listener, f"http://{name}:{port}/?token={token}"
        finally:
            routes.work.close()
            site.close()


def _listening(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, _PORT if port is None else port), family=family)
    except OSError as error:
        if port is None:
            return _listening(host, 0)
        fault = (error.strerror or str(error)).partition(" (while")[0]
        raise OptionError(f"Cannot listen on {host}, port {port}: {fault}.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer waits 40 ms
    return listener


def _database_for(source: str | None, path: Path, may_move: bool) -> tuple[Path, bool]:
    """Its path, and whether the source has yet to be loaded. Stored data are never replaced."""
    if source is None:
        if not Store(path).exists():
            raise DatabaseError(f"There is no {path}. Name a log, as in `squishdb serve log.csv`.")
        Store(path).check()
        return path, False
    from squishdb.ingest.copying import store_at
    from squishdb.ingest.sources.locations import is_url, located

    if not (is_url(source) or source == "-"):
        files = located([source], path, None)
        with files.opened(files.all[0]):  # so that a slip in the name shows here
            pass
    if may_move and (store := store_at(source)):
        store.check()
        return Path(source), False
    own = Path(Path(source).name.partition(".")[0] + ".duckdb")
    for each in [path, own] if may_move else [path]:
        if not Store(each).exists():
            return each, True
        if _holds(Store(each), source):
            return each, False
    raise InputError(
        f"{each} holds other data than {source} now has. Name a new database with --db, or first "
        "run `squishdb ingest` with --merge to add what is new, or with --replace."
    )


def _holds(store: Store, source: str) -> bool:
    from squishdb.ingest.peeking import digests
    from squishdb.store.data import read_digests

    with store.read() as connection:
        stored = read_digests(connection)
    return digests(source) <= stored.keys()


def _prepare(site: Site) -> None:
    """What the first clicks need is loaded or compiled while the overview is read."""
    site.wait_for_the_log()
    with suppress(SquishError):
        site.root.work(len)
    from squishdb.selecting.matches import compile_matcher

    compile_matcher()


def _in_background(delay: float, work: object, *arguments: object) -> None:
    timer = threading.Timer(delay, work, arguments)  # type: ignore[arg-type]
    timer.daemon = True
    timer.start()
