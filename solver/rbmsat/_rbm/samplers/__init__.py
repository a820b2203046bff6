"""What runs the kernels: chains, temperatures and devices. `setups` lists the kernels that fit."""
