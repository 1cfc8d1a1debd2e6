"""The commands under "Start here" on the help page."""
