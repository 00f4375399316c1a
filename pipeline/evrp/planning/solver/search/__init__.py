"""Simulated annealing over routes, compiled with numba."""
