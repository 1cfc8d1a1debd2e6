"""The forecaster's state, and what a forecast starts from."""
