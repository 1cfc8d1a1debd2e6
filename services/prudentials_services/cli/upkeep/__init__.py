"""The commands that keep the record safe, read it, and measure speed."""
