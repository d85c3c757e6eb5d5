"""Simulated source meters."""
