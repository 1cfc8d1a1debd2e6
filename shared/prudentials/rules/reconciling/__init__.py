"""Our positions beside AEMO's assessments: the difference by cause, and what the next assessment should say."""
