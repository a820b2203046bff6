import jax

# Only in this process: the command's workers see one CPU device unless a test asks for more.
jax.config.update("jax_num_cpu_devices", 8)
jax.config.update("jax_platforms", "cpu")
