"""The comparisons of `gpu-tc verify`, which hold a back end against the reference and the CPU."""
