"""This package uses the workers of a dask.distributed cluster as devices."""
