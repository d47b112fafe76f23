"""Reads places from GPX, KML and KMZ."""
