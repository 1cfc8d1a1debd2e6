"""The messages, their topics and their encoding."""
