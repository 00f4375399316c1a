"""The report on what crews and offers are worth: a page, a table of lost trips, and a summary for the terminal."""
