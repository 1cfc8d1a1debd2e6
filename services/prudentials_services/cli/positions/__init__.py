"""The commands that explain, check and forecast positions."""
