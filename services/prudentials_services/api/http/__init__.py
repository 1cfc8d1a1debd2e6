"""The HTTP plumbing that every route shares: access, actions, request checks, failures and lists."""
