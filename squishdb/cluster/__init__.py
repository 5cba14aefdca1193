"""The refined search on Dask, with the data sharded by sequence. docs/cluster.md has the scheme."""

from squishdb.errors import SquishError


class ClusterError(SquishError):
    """The cluster cannot be reached or used."""


class RestartError(Exception):
    """The shards must be built again from the last checkpoint. The message says why."""
