"""What the estimator and the ledger publish: energy, positions and news about them."""
