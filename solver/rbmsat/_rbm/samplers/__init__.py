"""What runs the kernels: chains, temperatures and devices. `devices` lists the kernels and chooses those that fit."""
