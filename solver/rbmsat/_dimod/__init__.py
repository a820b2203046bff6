"""The sampler for dimod: an annealer in the caller's process, and the whole solver behind it."""
