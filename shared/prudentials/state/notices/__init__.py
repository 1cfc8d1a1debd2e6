"""The state of call notices, defaults, reviews and alerts."""
