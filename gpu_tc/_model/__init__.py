"""A problem in the user's own terms: its cities and their distances."""
