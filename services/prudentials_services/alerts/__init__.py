"""Tells people of notices."""
