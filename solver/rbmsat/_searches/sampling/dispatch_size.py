"""How many steps a sampler takes in one dispatch, and in one segment of it."""

from dataclasses import dataclass

from rbmsat._problem.formula import Formula

# Literal visits of all chains in one dispatch on one device: some tens of milliseconds. Counting work and not
# time keeps a run reproducible.
CPU_WORK = {"vector": 600e6, "sliced": 10e6, "gather": 30e6, "matmul": 30e6}
ACCELERATOR_WORK = {"sliced": 3e11, "gather": 5e9, "matmul": 5e9}
VARIABLE_WORK = 8  # a variable, in literal visits
BLOCK_WORK = 4  # a step of `block`, in steps of `collapsed`
FEWEST_STEPS = 4  # a dispatch begins by evaluating its chains
SECONDS = 0.025  # of a dispatch that follows the clock. An accelerator is idle for over 1 ms between two
# Segments of a dispatch, at most. Each scores its chains, and an accelerator is idle for 0.14 ms after it.
CPU_SEGMENTS, ACCELERATOR_SEGMENTS = 100, 8
FEWEST_SEGMENTS = 8  # of any cooling that has so many steps


@dataclass
class DispatchSize:
    steps: int
    most_segments: int = CPU_SEGMENTS
    follows_clock: bool = False

    def segment(self, wanted: int, steps: int) -> int:
        """Its length, for a stretch of so many steps in all."""
        return max(wanted, min(self.steps // self.most_segments, steps // FEWEST_SEGMENTS))

    def record(self, steps: int, seconds: float) -> None:
        """A short dispatch is mostly overhead, so it says nothing unless it was too slow even so."""
        if self.follows_clock and (seconds > SECONDS or 2 * steps > self.steps):
            self.steps = max(int(steps * SECONDS / seconds), FEWEST_STEPS)


def size_of_sweeps(
    sampler: str, formula: Formula, kernel: str, chains: int, accelerators: int, reproducible: bool
) -> DispatchSize:
    """On an accelerator the size follows the clock, unless the run must be reproducible."""
    work = ACCELERATOR_WORK[kernel] * accelerators if accelerators else CPU_WORK[kernel]
    step_work = chains * (len(formula.literals) + VARIABLE_WORK * formula.variables)
    steps = max(FEWEST_STEPS, int(work / step_work / (BLOCK_WORK if sampler == "block" else 1)))
    return DispatchSize(steps, ACCELERATOR_SEGMENTS, not reproducible) if accelerators else DispatchSize(steps)
