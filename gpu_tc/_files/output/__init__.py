"""Writes the results of a run."""
