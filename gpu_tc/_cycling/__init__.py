"""Thermal cycling as the paper describes it, for any problem. Nothing here knows of tours."""
