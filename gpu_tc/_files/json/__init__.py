"""Reads instances from JSON, and from the formats that build on it."""
