"""This package holds what all others use: errors, limits, the clock and argument checks."""
