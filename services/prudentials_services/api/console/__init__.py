"""The console's frame: its navigation, templates, charts and browser code."""
