"""The exceptions that squishdb raises. Each message names the cause and the way out."""

from numbers import Integral


class SquishError(Exception):
    """The base of every error that a user can fix."""


class OptionError(SquishError, ValueError):
    """An argument has a value that makes no sense, or two contradict each other."""


class InputError(SquishError):
    """A source cannot be read as event sequences."""


class OutputError(SquishError):
    """An export or a report cannot be written where it was asked for."""


class DatabaseError(SquishError):
    """The database file cannot be used, or lacks what the call needs."""


class BusyError(DatabaseError):
    """Another process, thread or connection is using the database."""


class QueryError(SquishError):
    """DuckDB refused a query."""


class VerificationError(SquishError):
    """A stored cover does not reproduce the data, or not in the bits that its run reports."""


class ClusterError(SquishError):
    """A Dask cluster cannot be reached or used."""


class CancelledError(SquishError):
    """Another thread cancelled the question."""


def check_at_least(option: str, value: int | None, least: int) -> None:
    if value is not None and not (isinstance(value, Integral) and least <= value < 2**62):
        raise OptionError(f"{option} must be a whole number, {least} or more, not {value!r}.")
