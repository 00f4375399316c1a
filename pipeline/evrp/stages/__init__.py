"""The DVC stages. Each module's `run` reads a city's files, calls the library, and writes files."""
