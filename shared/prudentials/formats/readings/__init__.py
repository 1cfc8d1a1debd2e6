"""The readers of interval readings, which gather them into blocks."""
