"""A person in place of an instrument."""
