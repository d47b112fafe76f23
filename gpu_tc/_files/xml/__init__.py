"""Places in XML: GPX, KML and KMZ."""
