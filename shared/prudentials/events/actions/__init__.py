"""Officers' actions, and what becomes of them."""
