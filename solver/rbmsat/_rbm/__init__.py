"""The restricted Boltzmann machine: the model, the kernels that sweep it, and the samplers that run them."""
