"""The ledger run forward: what lies ahead, what would change it, and what would cure it."""
