"""The data that every stage shares. It knows no files, no maps and no solver."""
