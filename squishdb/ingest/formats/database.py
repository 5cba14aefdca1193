"""The result of a query on another database, streamed through SQLAlchemy."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, quote_plus

import sqlalchemy as sa

from squishdb.errors import InputError, OptionError
from squishdb.ingest.messages import cause
from squishdb.ingest.table import BATCH, Table, table_of_rows


@contextmanager
def queried(location: str, query: str | None) -> Iterator[Table]:
    """Nothing is committed. The table's name, and every error, is free of the password."""
    url = _parsed(location)
    name = sa.URL.create(url.drivername, None, None, url.host, url.port, url.database)
    if not query:
        raise OptionError(f'Say what to read from {name} with --query "SELECT ...".')
    backend = url.get_backend_name()
    is_file = backend in ("sqlite", "duckdb") and url.database not in (None, "", ":memory:")
    if is_file and "uri" not in url.query and not Path(url.database or "").is_file():
        raise InputError(f"Cannot read {name}: there is no file {url.database}.")
    try:
        arguments = {"read_only": True} if backend == "duckdb" and is_file else {}
        engine = sa.create_engine(url, poolclass=sa.NullPool, connect_args=arguments)
    except (ImportError, ValueError, sa.exc.ArgumentError) as error:
        remedy = "`pip install squishdb[postgres]`" if backend == "postgresql" else "its driver"
        raise InputError(
            f"Cannot connect to {name}: {_hidden(error, url)}. Check the URL, or install {remedy}."
        ) from None

    @contextmanager
    def errors() -> Iterator[None]:
        try:
            yield
        except (sa.exc.SQLAlchemyError, engine.dialect.loaded_dbapi.Error, UnicodeError) as error:
            raise InputError(
                f"Cannot read {name}: {_hidden(error, url)}. Check the URL and --query."
            ) from None

    def rows(result: Iterable[Sequence[object]]) -> Iterator[Sequence[object]]:
        with errors():  # later rows are fetched by the caller, outside the block below
            yield from result

    with errors(), engine.connect() as connection:
        if backend == "sqlite":
            connection.exec_driver_sql("PRAGMA query_only = ON")
        connection.execution_options(
            postgresql_readonly=True, stream_results=True, yield_per=BATCH, no_parameters=True
        )
        with connection.exec_driver_sql(query.strip().removesuffix(";")) as result:
            yield table_of_rows(str(name), "database", list(result.keys()), rows(result))


def _parsed(location: str) -> sa.URL:
    if location.lower().startswith(("http:", "https:", "ftp:", "s3:", "gs:", "file:")):
        raise InputError("Only database URLs are read. Download the file, and pass its path.")
    try:
        url = sa.make_url(location)
        # After an unescaped @ or /, the rest of a password would pass for a host or a database.
        if "@" not in f"{url.host}{url.database}" or not url.host:
            return url.set(drivername="postgresql") if url.drivername == "postgres" else url
    except (ValueError, sa.exc.ArgumentError):
        pass
    raise OptionError(
        "The database URL is not of the form dialect://user:password@host:port/database. In a "
        "password, write @ as %40 and / as %2F."
    )


def _hidden(error: Exception, url: sa.URL) -> str:
    """The error without the password. Any parameter of the URL could hold one too."""
    text = str(getattr(error, "orig", None) or error)
    secrets = [url.password, *(v for values in url.normalized_query.values() for v in values)]
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        for spelling in (secret, quote(secret, safe=""), quote_plus(secret)):
            text = text.replace(spelling, "***")
    return cause(Exception(text))
