"""Stepper motor controllers."""
