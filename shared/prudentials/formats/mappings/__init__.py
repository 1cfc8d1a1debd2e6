"""Users' own spreadsheets, read through the mappings that they have saved."""
