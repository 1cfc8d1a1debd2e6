"""Estimated statements during an outage: section 5 of the Settlement Estimates Policy, version 2 (draft)."""
