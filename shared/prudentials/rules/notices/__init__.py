"""Call notices, defaults, reviews and warnings."""
