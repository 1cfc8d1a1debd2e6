"""The 21-day test, and the life of a review."""
