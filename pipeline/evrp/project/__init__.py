"""A project folder: its `params.yaml`, where its files lie, and how a new one starts."""
