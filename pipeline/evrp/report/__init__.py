"""Results for people: the pages, the workers' sheets, and the routes as a map layer."""
