"""The file of pretrained OR gates.

A gate of size k is an RBM over k literals whose free energy is `target` lower on every satisfying
input than on the all-false one. All gates are stored in one shape, padded with zeros:

    gate[:k, :h] couplings      gate[:k, -1] visible biases        gate[-1, :h] hidden biases
"""

import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rbmsat import _native
from rbmsat._errors import WeightsError
from rbmsat._problem.formula import Array

FORMAT_VERSION = 1
LARGEST = 7
HIDDEN = {1: 0, 2: 1, 3: 3, 4: 5, 5: 6, 6: 7, 7: 8}  # units by size: the paper's from 3 on
SHAPE = (LARGEST + 1, HIDDEN[LARGEST] + 1)
UNIT = 128  # parameters are multiples of 1 / UNIT, so that 16-bit and float kernels share one model
PAPER_TARGETS = tuple(round(0.068 + 0.03 * i, 3) for i in range(16))
BUNDLED = Path(_native.__file__).with_name("gates.npz")


@dataclass(frozen=True, eq=False)
class Gates:
    targets: Array  # [targets], rising from 0
    parameters: Array  # [size - 1, targets, *SHAPE]
    fit_error: Array  # [size - 1, targets]: the largest error of the free energy, up to a constant
    autocorrelation: Array  # [size - 1, targets]: in steps, of the gate's own chain

    def save(self, path: Path) -> None:
        np.savez_compressed(path, format_version=FORMAT_VERSION, **vars(self))


def all_inputs(size: int) -> Array:
    """[2^size, size]: row p holds the bits of p, the lowest first."""
    return (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(np.float32)


def load_gates(path: Path = BUNDLED) -> Gates:
    advice = "reinstall RbmSAT, or remake the file with 'make weights'"
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            version = int(file["format_version"])
            if version != FORMAT_VERSION:
                raise WeightsError(f"{path}: the gates have format {version}; this release reads {FORMAT_VERSION}")
            gates = Gates(*(file[name].astype(np.float32) for name in Gates.__dataclass_fields__))
    except FileNotFoundError as error:
        raise WeightsError(f"{path}: the file of pretrained gates is missing; {advice}") from error
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise WeightsError(f"{path}: the file of pretrained gates is damaged; {advice}") from error
    shaped = gates.targets.ndim == 1 and gates.parameters.shape == (LARGEST, gates.targets.size, *SHAPE)
    if not shaped or not np.isfinite(gates.parameters).all():
        raise WeightsError(f"{path}: the pretrained gates have a wrong shape or value; {advice}")
    return gates


_sound: set[tuple[Path, int, int]] = set()


def check_gates(path: Path) -> None:
    """As `load_gates`, but once for each state of the file: reading it takes as long as a small formula does."""
    try:
        state = path, path.stat().st_mtime_ns, path.stat().st_size
    except OSError:
        state = path, -1, -1
    if state not in _sound:
        load_gates(path)
        _sound.add(state)
