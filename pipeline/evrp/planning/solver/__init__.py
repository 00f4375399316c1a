"""Solvers. They see an action graph, and know no files and no geography."""
