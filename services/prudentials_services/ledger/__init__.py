"""Turns energy, prices and money into positions."""
