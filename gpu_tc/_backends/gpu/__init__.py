"""The back end for NVIDIA GPUs, and the code that finds one, compiles for it and checks it."""
