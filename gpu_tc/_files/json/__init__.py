"""Instances in JSON, and in the formats that build on it."""
