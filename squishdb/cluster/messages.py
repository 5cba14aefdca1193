"""What the driver and the shards exchange about a batch of tasks."""

from typing import NamedTuple

from squishdb.model.data import Array
from squishdb.search.state import record

PLAN = record(
    due="?",  # whether to run the task in this call
    variant="i8",  # the variant in use that the task is about, or NONE for a new one
    doomed="i8",  # the variant that the task deletes: its own, a rival of its new one, or NONE
    usage="i8",  # of a new variant in the other shards, as far as is known; likewise the next
    gaps="i8",
    mark="i8",  # written by whoever runs the task: the length of the journal before it
)
DELTA = record(
    task="i4",  # a row of the batch
    variant="i4",  # in a trial, NONE stands for the task's new variant
    usage="i8",  # how much the task changed this; likewise the next
    gaps="i8",
)


class Report(NamedTuple):
    """A shard's answer to a plan."""

    deltas: Array  # DELTA
    work: int


class Verdict(NamedTuple):
    """The driver's answer to the tasks that the shards have carried out."""

    kept: int
    """The tasks from this row on are to be undone."""
    usage: Array
    """Of every unit, in the whole database; likewise the next."""
    gaps: Array
