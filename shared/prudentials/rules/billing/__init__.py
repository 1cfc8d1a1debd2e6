"""Billing periods: their dates, statements, reallocations and payments."""
