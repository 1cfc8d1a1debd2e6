"""The meters service: it keeps single meters, and adds up its partitions of them by point."""
