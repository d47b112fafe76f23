"""Saves a run and resumes it. docs/formats.md describes the file."""
