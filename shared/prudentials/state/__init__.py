"""What the services keep in Redis, and typed views by which others read it."""
