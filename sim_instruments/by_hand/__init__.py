"""A simulated person in place of an instrument."""
