"""The estimate for a fleet that parks anywhere, whose customers walk to the nearest car."""
