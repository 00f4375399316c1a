"""From a problem to a plan: compile, solve, put times and names to the routes, and explain what is left."""
