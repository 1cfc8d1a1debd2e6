"""The reason for every dollar: figures opened down to their parts, from read-only views of state."""
