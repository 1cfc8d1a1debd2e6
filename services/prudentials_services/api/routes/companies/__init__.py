"""Companies, their contacts, and the letters that they are sent."""
