"""This package holds the public functions, which assemble the other parts."""
