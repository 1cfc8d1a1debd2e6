"""The service loop, its Redis store and its two transports."""
