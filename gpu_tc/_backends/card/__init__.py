"""The back end on an NVIDIA card, with what finds, compiles for and checks one."""
