"""The market that `prudentials bench` runs, its stopwatch, and the query that it is compared with."""
