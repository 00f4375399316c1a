"""Dispatching when the trips are not known: one task at a time, from a forecast."""
