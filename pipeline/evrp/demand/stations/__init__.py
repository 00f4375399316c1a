"""The estimate for a fleet that parks at stations."""
