"""Turns files and feeds into validated events."""
