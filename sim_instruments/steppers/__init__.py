"""Simulated stepper motor controllers."""
