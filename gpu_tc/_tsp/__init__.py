"""Holds all that is special to the travelling salesman, from its standard form to its sweeps."""
