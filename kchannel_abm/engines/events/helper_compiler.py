"""A quicker way to compile a helper. It overrides private parts of Numba, and only saves time.

Numba would optimize every helper together with all that it calls, make machine code of the whole,
and never run it. Here both are left to the entry point that uses the helper.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary, ll
from numba.core.compiler import Compiler


class HelperCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _HelperLibrary(target.codegen(), "helper"), *others)


class _HelperLibrary(JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        self._shared_module = module = self._final_module  # what its callers link in
        for function in module.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr"
        # Nothing is left to compile but the variables in which Numba stores an address.
        variables = (v for v in module.global_variables if v.linkage == ll.Linkage.common)
        self._final_module = ll.parse_assembly("\n".join(map(str, variables)))
