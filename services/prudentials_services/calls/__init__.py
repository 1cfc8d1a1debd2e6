"""The life of a call notice."""
