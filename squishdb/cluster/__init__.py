"""The refined search on Dask, with the data sharded by sequence. docs/cluster.md has the scheme."""


class RestartError(Exception):
    """The shards must be built again from the last checkpoint. The message says why."""
