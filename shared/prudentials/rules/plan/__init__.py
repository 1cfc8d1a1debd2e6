"""The cheapest mix of security and reallocations that keeps a company within its limit."""
