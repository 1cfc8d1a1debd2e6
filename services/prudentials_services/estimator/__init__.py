"""Finds the best energy for each point and interval."""
