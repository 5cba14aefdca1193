"""The refined search on data that are sharded by sequence. docs/cluster.md has the scheme.

It knows nothing of Dask. These names are all that a cluster needs.
"""

from squishdb.search.shards.remote import RestartError
from squishdb.search.shards.shard import ShardActor
from squishdb.search.shards.workspace import compile_for_shards, sharded_search

__all__ = ["RestartError", "ShardActor", "compile_for_shards", "sharded_search"]
