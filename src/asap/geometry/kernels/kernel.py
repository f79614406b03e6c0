"""A function that runs as machine code: loaded if that has been kept, and compiled otherwise."""

from __future__ import annotations

import ctypes
import os
import threading
import zlib
from collections.abc import Callable
from functools import cache, update_wrapper
from typing import TYPE_CHECKING, Any

import numpy as np

from asap.geometry.kernels import store

if TYPE_CHECKING:
    from llvmlite.binding import ExecutionEngine, TargetMachine

# Gives a tuple of the result alone; an empty one if the arguments are of other types; or None if the kernel raised.
Entry = Callable[[tuple[Any, ...]], tuple[Any, ...] | None]

INNER_FUNCTIONS: list[Callable[..., Any]] = []  # that Numba has not yet been told of
_ENTRY_TYPE = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object)
_lock = threading.RLock()
_compiling = threading.Event()


def is_compiling() -> bool:
    return _compiling.is_set()


def spelled(value: Any) -> Any:
    """A value's type as nested tuples of strings, such as "float64 2 C" for a contiguous matrix."""
    if isinstance(value, tuple):
        return tuple(map(spelled, value))
    if isinstance(value, np.ndarray):
        layout = "C" if value.flags.c_contiguous else "A"
        return f"{value.dtype} {value.ndim} {layout}{'' if value.flags.writeable else ' readonly'}"
    return {"b": "bool", "i": "int64", "u": "int64", "f": "float64"}[np.dtype(type(value)).kind]


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.name = f"{function.__module__}.{function.__qualname__}"
        self.entries: dict[Any, Entry] = {}  # by the types of the arguments

    def __call__(self, *arguments: Any) -> Any:
        for entry in self.entries.values():
            if outcome := entry(arguments):
                return outcome[0]
            if outcome is None:
                raise RuntimeError(f"{self.name} failed; it may have run out of memory")
        types = spelled(arguments)
        with _lock:
            if types not in self.entries:
                self.entries = self.entries | {types: self._entry_for(types)}  # other threads may be reading the old
        if outcome := self.entries[types](arguments):
            return outcome[0]
        raise RuntimeError(f"{self.name} failed on {types}; it may have run out of memory")

    def symbol_for(self, types: Any) -> str:
        return f"{self.name}.{zlib.crc32(repr(types).encode()):08x}"

    def _entry_for(self, types: Any) -> Entry:
        if os.environ.get("NUMBA_DISABLE_JIT") == "1":
            return lambda arguments: (self.function(*arguments),)
        symbol = self.symbol_for(types)
        code = store.find(symbol)
        if code is None or not _can_link(code):
            code = self._compiled(types)
        if not _can_link(code):  # on a platform whose code needs more of Numba's runtime than we supply
            from asap.geometry.kernels.building import through_numba

            kernel = through_numba(self.function)
            return lambda arguments: (kernel(*arguments),)
        return _loaded(code, symbol)

    def _compiled(self, types: Any) -> store.ObjectCode:
        _compiling.set()
        try:
            from asap.geometry.kernels.building import build

            code = build(self, types, portable=False)
        finally:
            _compiling.clear()
        store.keep(self.symbol_for(types), code)
        return code


def target_machine(portable: bool) -> TargetMachine:
    """This processor or, if `portable`, any of its family."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    cpu, features = ("generic", "") if portable else store.processor()
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(cpu, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


@cache
def _engine() -> ExecutionEngine:
    from llvmlite import binding as llvm

    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(portable=True))


def _can_link(code: store.ObjectCode) -> bool:
    """LLVM would end the process over a missing symbol."""
    from llvmlite import binding as llvm

    _engine()  # making it is what lets LLVM see the symbols of this process
    return all(llvm.address_of_symbol(name) for name in code.needs)


def _loaded(code: store.ObjectCode, symbol: str) -> Entry:
    from llvmlite import binding as llvm

    engine = _engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.content))
    engine.finalize_object()
    return _ENTRY_TYPE(engine.get_function_address(symbol))
