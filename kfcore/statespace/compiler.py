"""How kernels are compiled and cached: loops by numba, and `lanes` programs by LLVM itself."""

import ctypes
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numba
import platformdirs
from numba.core.compiler_lock import global_compiler_lock

from kfcore.errors import InputError
from kfcore.files import write_atomically

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_LOG = logging.getLogger(__name__)
_CPU, _FEATURES = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
# The floats in one of this processor's registers.
REGISTER = 8 if "+avx512f" in _FEATURES else 4


def _cache_name() -> str:
    # numba notices an edit only in a kernel's own file, not in the files that it calls into.
    # Naming the cache after all of them means that an upgrade never runs stale code.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}"


_CACHE = Path(numba.config.CACHE_DIR or Path(__file__).parent / "__pycache__") / _cache_name()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, keep the result on disk, and release the GIL while running."""
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE)
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = previous


def inlined(function: Callable[..., Any]) -> Any:
    """A piece of a kernel, which Python never calls."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(
        function
    )


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        _CPU, _FEATURES, opt=2, codemodel="jitdefault", jit=True
    )


def _machine_code(name: str, write: Callable[[], str]) -> bytes:
    """From the disk if it is there whole. A read-only installation uses the user's cache."""
    file = hashlib.sha256(repr((name, _CPU, _FEATURES, llvmlite.__version__)).encode()).hexdigest()
    folders = _CACHE, platformdirs.user_cache_path("kfcore") / _CACHE.name
    for folder in folders:
        try:
            content = (folder / file).read_bytes()
        except OSError:
            continue
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return content[32:]
    code = _machine().emit_object(llvm.parse_assembly(write()))
    for folder in folders:
        try:
            write_atomically(folder / file, hashlib.sha256(code).digest() + code)
            break
        except InputError as error:
            _LOG.info("A compiled filter is not cached. %s", error)
    return code


def load_program(name: str, write: Callable[[], str], n_arrays: int, n_integers: int) -> Any:
    """The program that `write` gives, which `name` must determine. It runs without the GIL."""
    # LLVM's context is shared with numba, and serves one thread at a time.
    with global_compiler_lock:
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(_machine_code(name, write)))
        engine.finalize_object()
        kinds: list[Any] = [ctypes.c_void_p] * n_arrays + [ctypes.c_int64] * n_integers
        function: Any = ctypes.CFUNCTYPE(None, *kinds)(engine.get_function_address("run"))
    # The engine owns the memory that the code lies in.
    function.engine = engine
    return function
