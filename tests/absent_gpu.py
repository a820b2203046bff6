"""Lowering for a GPU that the machine does not have."""

from jax.sharding import AbstractDevice, AbstractMesh, use_abstract_mesh

A100 = "NVIDIA A100-SXM4-40GB"


def as_if_on(gpu):
    """A context that names the GPU, without which JAX 0.12 lowers no Triton kernel."""
    return use_abstract_mesh(AbstractMesh((), (), abstract_device=AbstractDevice(gpu, None, "gpu")))
