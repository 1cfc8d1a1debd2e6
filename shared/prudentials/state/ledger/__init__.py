"""The ledger's state: entries, trading, prices and positions."""
