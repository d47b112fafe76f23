"""Converts the user's distances and constraints to the one form that the kernels solve."""
