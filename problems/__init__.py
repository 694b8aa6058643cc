"""The catalogue, as data: one folder for each test system."""
