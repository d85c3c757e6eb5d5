"""Electrometers, as the voltmeter."""
