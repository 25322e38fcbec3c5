"""Compiling a function that only other compiled functions call.

numba optimises each function and makes its machine code, and then does both again inside every
caller. Leaving out the first time saves a third of all compiling. That rests on numba's internals,
so versions that it was not tried with compile as they would anyway.
"""

from typing import Any

import numba
from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_TRIED = (0, 61) <= numba.version_info.short <= (0, 68)


class _LinkedLibrary(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """The engine gets only the variables that numba will look up there."""
        whole = self._final_module
        variables = (str(each) for each in whole.global_variables if "NumbaEnv" in each.name)
        self._final_module = self._variables = binding.parse_assembly("\n".join(variables))
        self._final_module.triple, self._final_module.data_layout = whole.triple, whole.data_layout
        try:
            super()._finalize_final_module()
        finally:
            self._final_module = whole


class Linking(Compiler):  # type: ignore[misc]
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        if library is None and _TRIED:
            library = _LinkedLibrary(target.codegen(), "linked")
        super().__init__(typing, target, library, *others)
