"""Answers that are gathered from the state of several services."""
