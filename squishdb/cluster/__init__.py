"""Running the sharded search on Dask."""
