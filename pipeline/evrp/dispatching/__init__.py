"""Sending a crew so that the fewest customers are turned away. It sees the simulation's arrays, and no files."""
