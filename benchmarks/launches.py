"""Launches of the gather kernel of `collapsed`, compiled for an A100. It needs JAX's CUDA plug-in, but no GPU."""

import re
from functools import partial

import jax
import numpy as np
from jax.experimental import topologies

from benchmarks import generate
from rbmsat._formula.formula import Formula
from rbmsat._rbm.kernels import collapsed
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers import devices, driver
from rbmsat._rbm.samplers.plan import Chains, Plan

# The figures are those of XLA's own description, `a100_sxm_40.txtpb`.
A100 = """
gpu_device_info {
  cuda_compute_capability { major: 8 }
  cpu_count: 108  fpus_per_core: 64  clock_rate_ghz: 1.41
  threads_per_warp: 32  threads_per_block_limit: 1024  threads_per_core_limit: 2048
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
  registers_per_block_limit: 65536  registers_per_core_limit: 65536
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 166912  shared_memory_per_core: 167936
  l2_cache_size: 41943040  device_memory_size: 42298834944  memory_bandwidth: 1555200000000
}
platform_name: "CUDA"
device_description_str: "NVIDIA A100-SXM4-40GB"
"""
INSTANCES = {
    "MaxCut 1,260": partial(generate.max_cut, 140, 630),
    "3-SAT 16,000": partial(generate.three_sat, 2000, 16_000),
    "vertex cover 50,000": partial(generate.vertex_cover, 50_000),
    "factoring 27,000": partial(generate.factoring, 40),
}
NO_LAUNCH = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "while", "conditional", "call"}


def compile_for(device: object, formula: Formula) -> str:
    """The optimised HLO of one dispatch."""
    chains = devices.ACCELERATOR_CHAINS
    sweep = collapsed.gather_sweep(Energy.of(formula), chains)
    bits, rungs = (
        np.zeros((chains // GROUP, formula.variables), np.uint32),
        np.zeros((chains // GROUP, GROUP), np.int32),
    )
    plan = Plan(np.zeros(2, np.uint32), 1, 1, np.ones(GROUP, np.float32), 1.0, 1.0, True, 0.1)
    placed = jax.sharding.SingleDeviceSharding(device)
    program = jax.jit(partial(driver.dispatch, sweep.advance), in_shardings=placed, out_shardings=placed)
    return program.lower(sweep.tables, Chains(bits, rungs, None), plan).compile().as_text()


def launches(hlo: str) -> list[int]:
    """Kernels and copies, by the number of loops around them: a dispatch has segments, and those have steps."""
    bodies = dict(re.findall(r"^(?:ENTRY )?(%\S+) [^\n]*\{\n(.*?)^\}", hlo, re.M | re.S))
    counts: list[int] = []

    def visit(name: str, depth: int) -> None:
        counts.extend([0] * (depth + 1 - len(counts)))
        for line in bodies[name].splitlines():
            operation = re.search(r" ([a-z][a-z-]*)\(", line)[1]
            counts[depth] += operation not in NO_LAUNCH
            if operation in ("while", "conditional", "call"):
                for callee in re.findall(r"%[\w.-]+", line):
                    if callee in bodies:
                        visit(callee, depth + (operation == "while"))

    visit(re.search(r"^ENTRY (%\S+)", hlo, re.M)[1], 0)
    return counts


def main() -> None:
    jax.config.update("jax_platforms", "cpu")
    (device,) = topologies.get_topology_desc("a100", "cuda", target_config=A100, topology="1x1x1").devices
    print(f"| launches | colours | once a dispatch | once a segment | in loops within a segment |\n{'|---' * 5}|")
    for name, make in INSTANCES.items():
        formula = make()
        dispatch, segment, *inner = launches(compile_for(device, formula))
        print(f"| {name} | {formula.colours.max() + 1} | {dispatch} | {segment} | {sum(inner)} |", flush=True)


if __name__ == "__main__":
    main()
