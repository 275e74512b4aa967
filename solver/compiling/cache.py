"""Compiled code on disk: a file for each function, named by a digest of all that it was made from."""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

import llvmlite.binding as llvm
import numba
from filelock import FileLock
from numba.core import serialize
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from platformdirs import user_cache_path

log = logging.getLogger(__name__)


def load_or_compile(name: str, compile_it: Callable[[], CompileResult]) -> CompileResult:
    """Of the processes that want the same code at once, one compiles, and the others wait for its file."""
    if not (folder := _folder()):
        return compile_it()
    file = folder / f"{name}.code"
    with ExitStack() as stack:
        if not file.exists():
            with suppress(OSError, NotImplementedError):  # without locks, each process compiles for itself
                stack.enter_context(FileLock(file.with_suffix(".lock")))
        if not (result := _load(file)):
            result = compile_it()
            _save(result, file)
        return result


def _load(file: Path) -> CompileResult | None:
    try:
        with global_compiler_lock:
            return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(file.read_bytes()))
    except FileNotFoundError:
        return None
    except Exception:  # A damaged file fails in whatever way its bytes lead pickle or LLVM to.
        log.warning("The cache of compiled code in %s is damaged; compiling again.", file.parent)
        return None


def _save(result: CompileResult, file: Path) -> None:
    if result.library.has_dynamic_globals:  # such as a large array, which the code knows by its address
        return
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=file.parent) as folder:
            partial = Path(folder) / file.name
            partial.write_bytes(serialize.dumps(result._reduce()))
            partial.replace(file)
    except OSError as error:
        log.warning("Cannot keep compiled code in %s: %s.", file.parent, error.strerror)


@cache
def _folder() -> Path | None:
    chosen = os.environ.get("GLUETRACK_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    root = Path(chosen) if chosen else user_cache_path("gluetrack")
    folder = root / compiler_digest()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        log.warning(
            "Cannot write to the cache folder %s (%s), so every run compiles. Set GLUETRACK_CACHE to another folder.",
            root,
            error.strerror,
        )
        return None
    return folder


def compiler_digest() -> str:
    """Of what all code depends on: Python, Numba, this package, and the CPU, since machines may share a home."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    facts = (
        sys.implementation.cache_tag,
        numba.__version__,
        bool(numba.config.BOUNDSCHECK),
        llvm.get_process_triple(),
        llvm.get_host_cpu_name() if name is None else name,
        get_host_cpu_features() if features is None else features,
    )
    digest = hashlib.sha256(repr(facts).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
