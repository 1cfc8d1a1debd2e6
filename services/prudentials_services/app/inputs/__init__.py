"""Loading, previewing and mapping what a system is given."""
