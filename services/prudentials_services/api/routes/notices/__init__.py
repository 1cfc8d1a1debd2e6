"""Routes for call notices, defaults, reviews and alerts."""
