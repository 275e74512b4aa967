"""Links kernels into an entry, in less time than Numba's own way takes.

Numba optimises and assembles every function together with all that it calls, again at each depth of calls. A kernel
only ever runs as part of an entry, so here that work is done once, by the entry.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary


def _relink(module: Any, old: llvm.Linkage, new: llvm.Linkage) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage == old:
            function.linkage = new


class _Unoptimised(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def link_callees(self, module: Any) -> None:
        """Put into a module each function that this library calls, at any depth."""
        libraries = list(dict.fromkeys(self._linking_libraries))
        for library in libraries:
            if isinstance(library, KernelLibrary):
                libraries += [one for one in dict.fromkeys(library._linking_libraries) if one not in libraries]
                module.link_in(library._final_module, preserve=True)
        for library in libraries:  # Numba's own, which LLVM takes only if a caller is already there
            if not isinstance(library, KernelLibrary):
                module.link_in(library._get_module_for_linking(), preserve=True)


class KernelLibrary(_Unoptimised):
    """Holds one function's code, and the list of its callees."""

    def add_ir_module(self, module: Any) -> None:
        # LLVM would fold all kernels into one huge function, whose hot loops then run short of registers.
        for function in module.functions:
            if not function.is_declaration and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def finalize(self) -> None:
        _relink(self._final_module, llvm.Linkage.external, llvm.Linkage.weak_odr)  # kernels may define one helper twice
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Return this kernel with all its callees, for a caller that Numba compiles in its own way."""
        module = self._final_module.clone()
        self.link_callees(module)
        _relink(module, llvm.Linkage.weak_odr, llvm.Linkage.linkonce_odr)
        return module

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None) if self._finalized else self._codegen


class EntryLibrary(_Unoptimised):
    def finalize(self) -> None:
        module = self._final_module
        self.link_callees(module)
        # Each entry keeps its kernels to itself. LLVM can then change how they are called, and drop the inlined ones.
        # Under `internal` they would keep their names, and users' code would be linked to these changed versions.
        _relink(module, llvm.Linkage.weak_odr, llvm.Linkage.private)
        # So too with helpers under `numba.njit`. Another process may have cached other code under the same name.
        _relink(module, llvm.Linkage.linkonce_odr, llvm.Linkage.private)
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)
        module.verify()
        self._finalize_final_module()
