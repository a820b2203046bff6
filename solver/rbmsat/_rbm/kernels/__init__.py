"""The inner sweeps. A kernel is a function that returns a `sweep.Sweep`."""
