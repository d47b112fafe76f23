"""The public functions, which assemble the other parts."""
