"""Keeps every company's forecast fresh, in a process of its own, and warns of what it sees."""
