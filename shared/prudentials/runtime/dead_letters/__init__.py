"""What happens to a message that a service refuses or keeps failing on."""
