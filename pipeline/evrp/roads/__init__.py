"""From OpenStreetMap to distances: extract or download, networks, snapping, shortest paths. It knows no requests."""
