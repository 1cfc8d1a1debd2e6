"""What is known of single meters."""
