"""The travelling salesman as a system for the loop, in each preset."""
