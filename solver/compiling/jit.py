"""The decorators that compile code, and the cache that keeps it.

A `kernel` is compiled where compiled code calls it; called from Python it is the plain function, which a debugger can
step through. An `entry` is a door from Python into compiled code, and is cached on disk.
"""

import hashlib
import inspect
import logging
import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import llvmlite.binding as llvm
import numba
from filelock import FileLock
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import get_host_cpu_features
from platformdirs import user_cache_path

from solver.compiling import lowering
from solver.compiling.linking import KernelCompiler, make_callable_from_kernels

F = TypeVar("F", bound=Callable[..., Any])
log = logging.getLogger(__name__)

MARK = b"from solver.compiling"

# Kernels allocate nothing themselves, so they need none of Numba's reference counting.
SETTINGS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
KERNEL = {**SETTINGS, "no_cpython_wrapper": True, "pipeline_class": KernelCompiler}
lowering.share_methods({**KERNEL, "forceinline": True})


def kernel(function: F) -> F:
    make_callable_from_kernels(function, KERNEL | {"forceinline": False})
    return function


def inline(function: F) -> F:
    """A kernel that is compiled into its caller, as a plain one never is."""
    make_callable_from_kernels(function, KERNEL | {"forceinline": True})
    return function


def entry(function: F) -> F:
    """Every parameter must be annotated with a struct or a number: `prepare` compiles for those types."""
    compiled = numba.njit(**SETTINGS, nogil=True)(function)
    if not numba.config.DISABLE_JIT and (folder := _cache_folder(_package_of(function))):
        compiled._cache = _Cache(function, folder)
    return compiled


def is_compiling() -> bool:
    """False under NUMBA_DISABLE_JIT=1."""
    return not numba.config.DISABLE_JIT


def is_checking() -> bool:
    """True under NUMBA_BOUNDSCHECK=1."""
    return bool(numba.config.BOUNDSCHECK)


def prepare(entries: Iterable[Any]) -> None:
    """Load or compile entries now, so that no timing includes it. Of processes that start together, one compiles."""
    if numba.config.DISABLE_JIT:
        return
    for function in entries:
        if function.signatures:
            continue
        parameters = inspect.signature(function.py_func).parameters.values()
        types = tuple(lowering.numba_type(parameter.annotation) for parameter in parameters)
        cached = isinstance(function._cache, _Cache)
        missing = not (cached and function._cache.holds_code())
        if missing:
            _announce()
        with ExitStack() as stack:
            if cached and missing:
                with suppress(OSError, NotImplementedError):  # without locks, each process compiles for itself
                    stack.enter_context(FileLock(Path(function._cache.cache_path) / "lock"))
            function.compile(types)


@cache
def _announce() -> None:
    log.info("Compiling. Each part of the solver needs this once per machine, for up to a minute.")


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        """The folder's name covers the sources, so their paths and dates need not: a new install finds old code."""
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder.parent)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = usual
        self._cache_path = str(folder)
        self._cache_file = IndexDataCacheFile(self._cache_path, self._impl.filename_base, folder.name)

    def holds_code(self) -> bool:
        return any(Path(self.cache_path).glob(f"{self._impl.filename_base}.*.nbc"))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba's own method first imports all that compiling needs, which is slow and of no use to a kernel.
            return self._load_overload(signature, context)
        except Exception:  # A damaged file fails in whatever way its bytes lead pickle or LLVM to.
            log.warning("The cache of compiled code in %s is damaged; compiling again.", self.cache_path)
            self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            Path(self.cache_path).mkdir(exist_ok=True)
            super().save_overload(signature, code)
        except OSError as error:
            log.warning("Cannot keep compiled code in %s: %s.", self.cache_path, error.strerror)


@cache
def _cache_root() -> Path | None:
    chosen = os.environ.get("GLUETRACK_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    root = Path(chosen) if chosen else user_cache_path("gluetrack")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError as error:
        log.warning(
            "Cannot write to the cache folder %s (%s), so every run compiles. Set GLUETRACK_CACHE to another folder.",
            root,
            error.strerror,
        )
        return None
    return root


def _package_of(function: Callable[..., Any]) -> Path:
    return Path(inspect.getfile(function)).parents[max(function.__module__.count(".") - 1, 0)]


def kernel_sources(package: Path) -> dict[Path, bytes]:
    """The files that a package's entries can be made from: those, at any depth, that use the means of compiling."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py")) + sorted(package.rglob("*.py"))
    sources = {path: path.read_bytes() for path in paths}
    return {path: text for path, text in sources.items() if path.parent.name == "compiling" or MARK in text}


def _processor() -> tuple[str, ...]:
    """The machine that Numba compiles for."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    return (
        llvm.get_process_triple(),
        llvm.get_host_cpu_name() if name is None else name,
        get_host_cpu_features() if features is None else features,
    )


@cache
def _cache_folder(package: Path) -> Path | None:
    """Numba misses edits to a callee in another file, so the folder is named after all that kernels are made from.

    The CPU is part of the name. Numba's index tells CPUs apart too, but two machines that share a home and compile at
    once would give their code the same file name.
    """
    if not (root := _cache_root()):
        return None
    digest = hashlib.sha256(f"{numba.__version__} {bool(numba.config.BOUNDSCHECK)} {_processor()}".encode())
    for source in kernel_sources(package).values():
        digest.update(source)
    folder = root / digest.hexdigest()[:16]
    folder.mkdir(exist_ok=True)
    return folder
