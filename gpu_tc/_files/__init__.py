"""File formats: reading instances and tours, and writing results."""
