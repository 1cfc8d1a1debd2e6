"""The record: the journal of commits in daily files, snapshots, and what is rebuilt from them."""
