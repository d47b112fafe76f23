"""The workers of a dask.distributed cluster as devices."""
