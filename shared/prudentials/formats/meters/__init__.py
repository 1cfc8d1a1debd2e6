"""Reading the meters table, and NEM12 by the million meters."""
