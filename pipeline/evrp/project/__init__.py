"""Starting a project folder, adding a city to one, and upgrading it."""
