"""Planning a day whose trips are all known, with a proven bound."""
