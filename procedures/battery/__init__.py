"""Reading what a circuit puts into a battery, for the energy sweep."""
