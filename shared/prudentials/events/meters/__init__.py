"""What passes between the services that add up single meters."""
