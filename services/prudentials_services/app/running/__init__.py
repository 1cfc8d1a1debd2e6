"""Starting, wiring, watching and keeping a system."""
