"""Makes the comparisons of `gpu-tc verify`, between a back end, the reference and the CPU."""
