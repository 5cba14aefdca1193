"""The arrays that the driver and the shards exchange about a batch of tasks."""

from squishdb.search.state import record

PLAN = record(
    variant="i8",  # the variant in use that the task is about, or NONE for a new one
    usage="i8",  # of a new variant in the other shards, as far as is known; likewise the next
    gaps="i8",
    mark="i8",  # written by whoever runs the task: the length of the journal before it
)
DELTA = record(
    task="i4",  # a row of the batch
    variant="i4",  # NONE stands for the task's new variant, until that has an id
    usage="i8",  # how much the task changed this; likewise the next
    gaps="i8",
)
