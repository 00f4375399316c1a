"""A plan for people: the page, the workers' sheets, and the routes as a map layer."""
