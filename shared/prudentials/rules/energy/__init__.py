"""Each point's energy from the best source known, and what it is worth (Settlement Estimates Policy)."""
