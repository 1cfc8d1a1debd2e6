"""Merges the inputs into one journal, and owns the clock."""
