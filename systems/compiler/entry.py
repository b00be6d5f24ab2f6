"""Entry points: functions with the C calling convention. Numba is imported only when one has to be compiled."""

from __future__ import annotations

import hashlib
import os
import threading
from collections.abc import Sequence
from functools import cache, cached_property
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm

from polhode.systems.compiler import cache as disk
from polhode.systems.compiler import progress, sources
from polhode.systems.compiler.capture import Capture
from polhode.systems.compiler.errors import CompileError, explained
from polhode.systems.compiler.signature import Signature

_addresses: dict[str, int] = {}
_loading = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child could never finish what another thread was loading
    os.register_at_fork(before=_loading.acquire, after_in_parent=_loading.release, after_in_child=_loading.release)


@cache
def _linker() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


def _load(code: disk.Code) -> None:
    if code.needs_numba:
        from polhode.systems.compiler import jit

        jit.offer_symbols()
    with _loading:
        if code.name not in _addresses:
            _linker().add_object_file(llvm.ObjectFileRef.from_data(code.data))
            _linker().finalize_object()
            _addresses[code.name] = _linker().get_function_address(code.name)


class Entry:
    """`users` is the law or the rule that the function is made from, if it is not one of ours."""

    def __init__(self, function: FunctionType, signature: Signature, users: FunctionType | None = None) -> None:
        self.capture, self.signature, self.users = Capture(function), signature, users
        self._unfit = ""

    @cached_property
    def name(self) -> str:
        """It says all that the code depends on, besides our sources and the target."""
        described = repr((self.capture.key, self.signature)).encode()
        return f"{self.capture.function.__name__}_{hashlib.sha256(described).hexdigest()[:24]}"

    def is_ready(self) -> bool:
        """Load its code, if there is any."""
        if self.name not in _addresses:
            try:
                _load(disk.shipped(self.name))
            except disk.UnfitError as error:
                self._unfit = str(error)
                if code := disk.cached(self.name):
                    _load(code)
        return self.name in _addresses

    def compile(self) -> disk.Code:
        from polhode.systems.compiler import jit

        try:
            code = jit.compiled(self.capture, self.signature, self.name)
        except Exception as error:
            if self.users is None or isinstance(error, CompileError):
                raise
            raise explained(self.users, error) from None
        code = code._replace(sources=tuple(sources.reached(self.capture.homes())))
        if not code.local:
            disk.save(code)
        return code

    @property
    def purpose(self) -> str:
        if self.users:
            return f"your {self.users.__name__}"
        return f"its own {self.capture.function.__name__.strip('_')}, since the wheel's code {self._unfit}"


def make_ready(entries: Sequence[Entry]) -> list[int]:
    """Load their code, and compile what is missing. Returns their addresses."""
    if missing := list({entry.name: entry for entry in entries if not entry.is_ready()}.values()):
        with progress.Wait(len(missing)) as wait:
            for entry in missing:
                wait.begin(entry.purpose)
                if not entry.is_ready():  # another process may have got there first
                    _load(entry.compile())
    return [_addresses[entry.name] for entry in entries]
