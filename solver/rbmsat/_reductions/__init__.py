"""The ways from a problem to simpler ones, and back. `reduction` has their interface."""
