"""What services keep in their state, and read-only views of it."""
