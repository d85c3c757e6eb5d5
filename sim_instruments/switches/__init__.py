"""Simulated relay switches."""
