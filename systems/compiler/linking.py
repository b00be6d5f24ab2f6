"""Numba optimises and assembles each function by itself, and again within each caller. Here a helper stays a
draft, and an entry point is optimised once, with all that it calls. That takes less than half the time.

These classes lean on numba's private methods: check them when numba is upgraded.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary


class Draft(JITCodeLibrary):  # type: ignore[misc]
    """A helper's instructions, as they were written."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class Linked(JITCodeLibrary):  # type: ignore[misc]
    """An entry point whose name has the library's in it. All else is private to it, so no other library's
    function of the same name, perhaps from before an edit, can stand in for one of its own.
    """

    _optimize_functions = Draft._optimize_functions

    def finalize(self) -> None:
        for library in self._linking_libraries:
            if isinstance(library, Draft):
                self._linking_libraries += [k for k in library._linking_libraries if k not in self._linking_libraries]
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and self.name not in function.name:
                function.linkage = "internal"
        super()._optimize_final_module()
