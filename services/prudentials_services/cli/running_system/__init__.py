"""The commands that run a lasting system, or act on one."""
