"""The live service: HTTP calls, a database and two pages around the live dispatcher."""
