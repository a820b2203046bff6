"""The bit-sliced kernels of `solver/native/sliced/`: their tables, and their way onto an NVIDIA GPU."""
