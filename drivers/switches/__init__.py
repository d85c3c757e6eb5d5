"""Relay switches, which change the wiring."""
