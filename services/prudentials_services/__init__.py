"""The services, and the command line that wires them."""
