"""Compiles a kernel for the card that is there, with NVRTC. It needs no toolkit and no compiler for the host."""

import ctypes
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from rbmsat import _native
from rbmsat._errors import one_line

SOURCES = Path(_native.__file__).with_name("cuda")
OLDEST = 80  # compute capability: the kernels use the warp's reductions
_LAUNCH_CALLS = (b"cuLaunchKernel", b"cuLaunchCooperativeKernel", b"cuMemsetD32Async", b"cuGetErrorName")
_API_VERSION = 12000


class Card(NamedTuple):
    capability: int
    processors: int
    shared_bytes: int  # that one block may have


class Compiled(NamedTuple):
    code: bytes
    report: str  # the assembler's, on registers and spills


class CudaError(RuntimeError):
    pass


def _checked(reply: tuple[Any, ...]) -> Any:
    """NVIDIA's bindings return a status, and then the results."""
    status, *results = reply
    if status:
        raise (MemoryError if "OUT_OF_MEMORY" in status.name else CudaError)(status.name)
    return results[0] if results else None


def obstacle(device: Any) -> str | None:
    """Why these kernels cannot run on one of NVIDIA's devices, if they cannot."""
    if 10 * float(device.compute_capability) < OLDEST:
        return f"it needs compute capability {OLDEST / 10}"
    if not (find_spec("cuda") and find_spec("cuda.bindings")):
        return 'it needs the extra "cuda" of rbmsat'
    return None


def card(device: Any) -> Card:
    from cuda.bindings import driver

    names = driver.CUdevice_attribute
    processors, shared_bytes = (
        _checked(driver.cuDeviceGetAttribute(name, device.local_hardware_id))
        for name in (
            names.CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT,
            names.CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN,
        )
    )
    return Card(round(10 * float(device.compute_capability)), processors, shared_bytes)


def _compile(capability: int, macros: tuple[str, ...]) -> Compiled:
    from cuda.bindings import nvrtc
    from cuda.pathfinder import load_nvidia_dynamic_lib

    # NVRTC opens this library by its name alone, which fails for NVIDIA's wheels once JAX has loaded NVRTC.
    for builtins in Path(load_nvidia_dynamic_lib("nvrtc").abs_path).parent.glob("libnvrtc-builtins.so.*"):
        ctypes.CDLL(str(builtins))
    options = [f"--gpu-architecture=sm_{capability}", "--std=c++17", "--fmad=false", "--ptxas-options=--verbose"]
    options += [f"--include-path={SOURCES}", *(f"-D{macro}" for macro in macros)]
    program = _checked(nvrtc.nvrtcCreateProgram(b'#include "kernel.cu"', b"rbmsat.cu", 0, [], []))
    try:
        (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [option.encode() for option in options])
        log = bytearray(_checked(nvrtc.nvrtcGetProgramLogSize(program)))
        _checked(nvrtc.nvrtcGetProgramLog(program, log))
        report = log[:-1].decode(errors="replace")
        if status:
            raise CudaError(one_line(f"{status.name}: {report}"))
        code = bytearray(_checked(nvrtc.nvrtcGetCUBINSize(program)))
        _checked(nvrtc.nvrtcGetCUBIN(program, code))
    finally:
        nvrtc.nvrtcDestroyProgram(program)
    return Compiled(bytes(code), report)


@cache
def compile_kernel(capability: int, macros: tuple[str, ...]) -> Future[Compiled]:
    """On another thread, and once for each process."""
    return ThreadPoolExecutor(1, "nvrtc").submit(_compile, capability, macros)


def load(code: bytes, shared_bytes: int, ordinals: list[int]) -> list[int]:
    """The addresses with which `bindings.cpp` launches the kernel: the driver's functions, and then its own."""
    from cuda.bindings import driver

    library = _checked(driver.cuLibraryLoadData(code, [], [], 0, [], [], 0))
    kernel = _checked(driver.cuLibraryGetKernel(library, b"run"))
    limit = driver.CUfunction_attribute.CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES
    for ordinal in ordinals:
        _checked(driver.cuKernelSetAttribute(limit, shared_bytes, kernel, ordinal))
    return [*(int(_checked(driver.cuGetProcAddress(name, _API_VERSION, 0))) for name in _LAUNCH_CALLS), int(kernel)]
