"""The commands for credit limits and exceptional settlements."""
