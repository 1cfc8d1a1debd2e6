"""What runs the services: the two loops, the commit to Redis, and the two transports."""
