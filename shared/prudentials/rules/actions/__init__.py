"""The check of every action: what it books, or why it is refused. Nothing here changes anything."""
