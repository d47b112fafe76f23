"""Reads instances and tours from files, and writes results."""
