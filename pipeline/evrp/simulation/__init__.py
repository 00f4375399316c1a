"""The one simulation of a day on the street: spaces, chargers, charge, customers and the crew. It knows no files."""
