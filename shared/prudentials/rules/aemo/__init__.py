"""What a participant's position takes from the reports that AEMO sends it."""
