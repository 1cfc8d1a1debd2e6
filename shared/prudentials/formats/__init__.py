"""Readers that turn users' files into messages."""
