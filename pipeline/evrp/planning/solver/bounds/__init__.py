"""Proven upper bounds.

A linear solver only suggests prices. Each bound is then worked out from those prices in integers, by a formula that
holds for any prices at all, so no tolerance of the solver can make it false.
"""
