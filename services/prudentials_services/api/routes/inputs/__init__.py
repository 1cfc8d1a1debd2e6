"""Routes for the data that comes in: loads, held data, feeds and dead letters."""
