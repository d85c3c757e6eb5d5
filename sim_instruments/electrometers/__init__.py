"""Simulated electrometers."""
