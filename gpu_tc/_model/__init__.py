"""Holds a problem in the user's own terms, as cities and their distances."""
