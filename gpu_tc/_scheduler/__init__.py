"""Decides which sweeps a run makes, and which device cycles which regions."""
