"""What a process needs around its services: threads, logs, health, HTTP and a local Redis."""
