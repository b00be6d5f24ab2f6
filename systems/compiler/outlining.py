"""Makes a loop's body a function with C's convention, which another thread can call by its address."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD = ir.IntType(64)


def _outlined(typing: Any, step: Any, given: Any) -> Any:
    """What `parallel.outlined` is in compiled code."""
    wanted = step.get_call_type(typing, (types.int64, types.int64, *given), {})

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        module, kept = builder.module, cgutils.alloca_once_value(builder, values[1])
        loop = ir.Function(module, ir.FunctionType(_WORD, [_WORD] * 4), module.get_unique_name("loop"))
        loop.linkage = "internal"
        inner, (address, start, end, thread) = ir.IRBuilder(loop.append_basic_block()), loop.args
        arguments = cgutils.unpack_tuple(inner, inner.load(inner.inttoptr(address, kept.type)))
        compiled = step.dispatcher.overloads[wanted.args]
        context.add_linking_libs([compiled.library])
        callee = context.declare_function(module, compiled.fndesc)
        with cgutils.for_range_slice(inner, start, end, _WORD(1)) as (k, _):
            context.call_conv.call_function(inner, callee, wanted.return_type, wanted.args, [k, thread, *arguments])
        inner.ret(_WORD(0))
        return context.make_tuple(builder, signature.return_type, [builder.ptrtoint(p, _WORD) for p in (loop, kept)])

    return types.UniTuple(types.int64, 2)(step, given), write


outlined = intrinsic(_outlined)
