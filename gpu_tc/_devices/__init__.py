"""Devices run tasks, and an executor hands the tasks to them."""
