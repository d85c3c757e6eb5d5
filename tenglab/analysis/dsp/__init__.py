"""The signal processing that the analyses share. None of it is public."""
