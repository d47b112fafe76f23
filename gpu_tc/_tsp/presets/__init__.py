"""Holds the presets, each of which tells the loop how to make, heat and quench tours."""
