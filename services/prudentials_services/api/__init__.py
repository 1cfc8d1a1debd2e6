"""The positions page and the JSON API."""
