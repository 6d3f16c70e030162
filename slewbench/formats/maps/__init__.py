"""The points of a map, in GeoJSON, KML, KMZ or well-known text. `points` makes a table of them."""
