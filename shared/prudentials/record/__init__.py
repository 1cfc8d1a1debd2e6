"""The record on disk: a log of every commit, snapshots, and what is rebuilt from them."""
