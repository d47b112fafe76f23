"""Splits text into cells, and finds the table among them."""
