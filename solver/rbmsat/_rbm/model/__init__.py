"""What is sampled: the energy of a formula, the pretrained gates, and the machine that they make up."""
