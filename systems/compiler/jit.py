"""Compiles a function with the plain Python helpers that it calls."""

from __future__ import annotations

import dis
import os
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
from numba.core import compiler, compiler_lock, ir
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from polhode.engine.internal import no_collection
from polhode.systems.compiler import linking, outlining, parallel, progress, tracing
from polhode.systems.compiler.cache import Code
from polhode.systems.compiler.capture import Capture, Constant, Namespace, is_ours
from polhode.systems.compiler.errors import ALLOCATES, CompileError, explained
from polhode.systems.compiler.signature import Signature

# No fast-math: it would reorder sums. Numpy's error model drops the zero check that stops a division from
# vectorising. Kernels allocate nothing, so they need no reference counting either.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_helpers: dict[tuple[Any, ...], Any] = {}
_new: list[Any] = []  # the helpers that the present entry point has brought, for its progress
_FRONT_END = 0.7  # of the time that an entry point takes. LLVM has the rest.


if hasattr(os, "register_at_fork"):  # a child could never finish what another thread was compiling
    _lock = compiler_lock.global_compiler_lock
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


class _Lean(compiler.Compiler):  # type: ignore[misc]
    """Without the passes for features that our own functions do not use."""

    _UNUSED = frozenset(
        (
            *("with_lifting", "inline_closure_likes", "rewrite_semantic_constants", "dead_branch_prune"),
            *("Rewrite_dynamic_raises", "make_function_op_code_to_jit_function", "inline_inlinables"),
            *("find_literally", "literal_unroll", "LiteralPropagation", "nopython_rewrites"),
        )
    )

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        # What a function does only `if argument is not None` is not compiled for a None.
        tests_none = any("NONE" in step.opname for step in dis.get_instructions(self.state.func_id.func))
        unused = self._UNUSED - {"dead_branch_prune"} if tests_none else self._UNUSED
        pipeline.passes = [each for each in pipeline.passes if each[0].name() not in unused]
        return [pipeline]


def _thawed(value: Any) -> Any:
    if isinstance(value, Capture):
        return outlining.outlined if value.function is parallel.outlined else _helper(value)
    if isinstance(value, Constant):
        return tracing.typed(value)
    if isinstance(value, Namespace):
        module = ModuleType(value.name)
        vars(module).update(_thawed(dict(value)))
        return module
    if isinstance(value, dict):
        return {name: _thawed(item) for name, item in value.items()}
    return tuple.__new__(type(value), map(_thawed, value)) if isinstance(value, tuple) else value


def _rebound(capture: Capture, name: str) -> FunctionType:
    """The same code, among values that numba can read and that nobody can change."""
    outer, code = _thawed(capture.outer), capture.function.__code__
    cells = tuple(CellType(outer["free"].get(each)) for each in code.co_freevars)
    function = FunctionType(code, outer["global"] | {"__name__": __name__}, name, outer["defaults"], cells)
    function.__kwdefaults__, function.__qualname__ = outer["keywords"], name
    return function


def _helper(capture: Capture) -> Any:
    function = capture.function

    class Pipeline(_Lean if is_ours(function) else compiler.Compiler):  # type: ignore[misc]
        def compile_extra(self, rebound: FunctionType) -> Any:
            state = self.state
            state.library, state.flags.no_compile = linking.Draft(state.targetctx.codegen(), rebound.__name__), True
            try:
                result = super().compile_extra(rebound)
            except Exception as error:
                if is_ours(function) or isinstance(error, CompileError):
                    raise
                raise explained(function, error) from None
            for step in (step for block in state.func_ir.blocks.values() for step in block.find_insts(ir.Assign)):
                if isinstance(
                    state.typemap[step.target.name], numba.types.List | numba.types.Set | numba.types.DictType
                ):
                    raise CompileError(function, step.loc.line, ALLOCATES)  # nothing would ever free it
            handle = object().__sizeof__  # numba tells overloads apart by their built-in functions
            state.targetctx.insert_user_function(handle, result.fndesc, [result.library])
            progress.advance(_FRONT_END * sum(bool(each.overloads) for each in _new) / max(1, len(_new)))
            return result._replace(entry_point=handle)

    key = capture.key, function.__code__, function.__code__.co_filename
    if key not in _helpers:
        options = {"forceinline": "is_routine" not in vars(function), "boundscheck": not is_ours(function)}
        compile_it = numba.njit(pipeline_class=Pipeline, no_cpython_wrapper=True, **options, **_OPTIONS)
        _helpers[key] = dispatcher = compile_it(_rebound(capture, function.__name__))
        _new.append(dispatcher)
        if is_ours(function):  # or numba would compile it anew for each constant that it is given
            typed = dispatcher.get_call_template
            dispatcher.get_call_template = lambda given, named: typed(tuple(map(numba.types.unliteral, given)), named)
    return _helpers[key]


def compiled(capture: Capture, signature: Signature, name: str) -> Code:
    with compiler_lock.global_compiler_lock, no_collection():
        _new.clear()
        dispatcher, kinds = _helper(capture), tuple(map(linking.type_of, signature.kinds))
        dispatcher.compile(kinds)
        progress.advance(_FRONT_END)
        return linking.assembled(dispatcher.overloads[kinds], signature, name)


def offer_symbols() -> None:
    """Let code that is loaded call numba's own functions."""
    rtsys.initialize(cpu_target.target_context)
