"""What people are told: call notices, defaults, reviews, determinations and alerts."""
