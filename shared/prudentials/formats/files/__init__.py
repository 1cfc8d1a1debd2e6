"""The readers that turn a file of any kind into sheets of text."""
