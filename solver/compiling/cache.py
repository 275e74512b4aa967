"""Compiled code on disk: a file for each function, named by a digest of all that it was made from."""

import hashlib
import logging
import os
import pickle
import secrets
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np
from filelock import FileLock
from numba.core import serialize
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from platformdirs import user_cache_path

from solver.compiling import shortcuts
from solver.compiling.pruning import HEADER, OUR_FILE, prune
from solver.sources import read_sources

log = logging.getLogger(__name__)

OWN_SOURCES = ["solver/compiling/**/*.py"]
_sources_at_import = read_sources(OWN_SOURCES)


def single_use_digest() -> str:
    """Make a stand-in for the digest of code that must not be cached. No other code has it, and it names no file."""
    return f"once{secrets.token_hex(10)}"


def load_or_compile(name: str, compile_it: Callable[[], CompileResult]) -> CompileResult:
    """The name is FUNCTION-DIGEST. Of the processes that want the same code, one compiles, and the others wait."""
    if not OUR_FILE.fullmatch(f"{name}.code"):
        return compile_it()
    readable, writable = _folders()
    files = [folder / f"{name}.code" for folder in readable]
    if result := _load(files):
        return result
    with ExitStack() as stack:
        if writable:
            with suppress(OSError, NotImplementedError):  # without locks, each process compiles for itself
                stack.enter_context(FileLock(writable / f"{name}.lock"))
        if result := _load(files):
            return result
        _explain_miss(files, writable)
        result = compile_it()
        if writable:
            _save(result, writable / f"{name}.code")
        return result


def _load(files: list[Path]) -> CompileResult | None:
    """Load the first file that is sound. Damaged machine code would load without complaint, and crash when it runs."""
    for file in files:
        try:
            header, _, code = file.read_bytes().partition(b"\n")
        except OSError:
            continue
        if header != _header(file, code):
            continue
        with suppress(OSError):
            os.utime(file)  # tells `prune` that it is in use
        # Unpickling looks up the code's classes, and fails in many ways if one has moved.
        with suppress(Exception), global_compiler_lock:
            return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(code))
    return None


def _header(file: Path, code: bytes) -> bytes:
    """The checksum covers the file's name and folder, so that no file passes for another."""
    checksum = hashlib.sha256(f"{file.parent.name}/{file.name}".encode() + code)
    return HEADER + checksum.hexdigest().encode()


def _save(result: CompileResult, file: Path) -> None:
    if result.library.has_dynamic_globals:  # such as a large array, which the code knows by its address
        return
    if read_sources(OWN_SOURCES) != _sources_at_import:  # this process may have loaded either version
        return
    code = serialize.dumps(result._reduce())
    partial = file.with_suffix(f".{secrets.token_hex(4)}.partial")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(_header(file, code) + b"\n" + code)
        partial.replace(file)
    except OSError as error:
        _warn_once(f"Cannot keep compiled code in {file.parent}: {error.strerror}.")
        with suppress(OSError):
            partial.unlink()
    prune(file.parent.parent)


def _explain_miss(files: list[Path], writable: Path | None) -> None:
    for file in files:
        if os.access(file, os.F_OK):
            _warn_once(f"The cache of compiled code in {file.parent} is damaged or unreadable; compiling again.")
    if files[0].parent != writable:
        _warn_of_unwritable(files[0].parent, writable)


def _warn_of_unwritable(folder: Path, writable: Path | None) -> None:
    result = f"what it lacks is kept in {writable.parent}" if writable else "every run compiles what it lacks"
    _warn_once(f"Cannot write to the cache folder {folder.parent}, so {result}. GLUETRACK_CACHE names another folder.")


@cache
def _warn_once(text: str) -> None:
    log.warning("%s", text)


@cache
def _folders() -> tuple[list[Path], Path | None]:
    """The folders to read, and the last of them, if that can be written."""
    readable, writable = [], None
    for root in _roots():
        readable.append(root / compiler_digest())
        if _can_write(readable[-1]):
            writable = readable[-1]
            break
    if not os.access(readable[0], os.R_OK):
        _warn_of_unwritable(readable[0], writable)
    return readable, writable


def _roots() -> Iterator[Path]:
    """Where the cache may be, in the order of preference."""
    if chosen := os.environ.get("GLUETRACK_CACHE") or os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.path.expanduser(chosen))  # noqa: PTH111  # that of Path fails on an unknown user
    yield user_cache_path("gluetrack")
    with suppress(OSError, AttributeError):  # Windows has no `getuid`
        spare = Path(tempfile.gettempdir()) / f"gluetrack-cache-{os.getuid()}"
        spare.mkdir(mode=0o700, exist_ok=True)
        status = spare.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:  # no one else may put code there
            yield spare


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def is_versioned(module: str) -> bool:
    """Whether `compiler_digest` covers the module of this name."""
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names:  # but a user's file may have such a name too
        file = getattr(sys.modules.get(package), "__file__", None) or ""
        return not file.endswith(".py") or file.startswith(sysconfig.get_path("stdlib"))
    return package in ("numba", "numpy") or module.startswith("solver.compiling.")


def compiler_digest() -> str:
    """Hash what all code depends on: Python, Numba, this package, and the CPU, since machines may share a home."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    facts = (
        sys.implementation.cache_tag,
        numba.__version__,
        llvmlite.__version__,
        np.__version__,
        bool(numba.config.BOUNDSCHECK),
        shortcuts.ARE_ON,
        llvm.get_process_triple(),
        llvm.get_host_cpu_name() if name is None else name,
        get_host_cpu_features() if features is None else features,
        [source.digest for source in _sources_at_import.values()],
    )
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
