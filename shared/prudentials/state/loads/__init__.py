"""The state of what has been sent in: loads, held data, feeds and problems."""
