"""Turns tables, arrays, data frames and graphs into cities and distances."""
