"""What officers keep outside the journal, because no position depends on it: drafts and notes."""
