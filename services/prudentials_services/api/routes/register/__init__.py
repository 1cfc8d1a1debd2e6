"""Routes for the register: security, payments, limits, and corrections to its entries."""
