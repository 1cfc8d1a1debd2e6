"""What comes in from the market: rows of the plain tables, and blocks of readings."""
