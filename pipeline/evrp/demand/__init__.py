"""Demand: drawn requests, an operator's fleet and trips put together, and the requests that follow from those."""
