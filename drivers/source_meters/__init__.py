"""Source meters, as the battery."""
