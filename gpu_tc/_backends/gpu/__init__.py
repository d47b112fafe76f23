"""This package finds an NVIDIA GPU, compiles the kernels for it, checks it and runs jobs on it."""
