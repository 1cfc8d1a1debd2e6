"""The readers of one cell or option: numbers, times and units."""
