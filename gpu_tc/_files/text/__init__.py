"""Cells of text, and how to find a table among them."""
