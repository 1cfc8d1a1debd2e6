"""How single meters add up into points."""
