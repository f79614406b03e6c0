"""From a kernel's Python to an object file that needs nothing of Numba."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding as llvm

from asap.geometry.kernels import store
from asap.geometry.kernels.entry import entry_module
from asap.geometry.kernels.kernel import INNER_FUNCTIONS, Kernel, target_machine

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

# Numba counts the references to each array that a kernel makes, in a record of: that count, a destructor and its
# argument, the data, and its size. Here the data follow the record in one block. No array leaves its kernel, so the
# counts need not be atomic.
_RUNTIME = """
declare i8* @malloc(i64)
declare void @free(i8*)

define i8* @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment) {
  %total = add i64 %size, 128
  %block = call i8* @malloc(i64 %total)
  %failed = icmp eq i8* %block, null
  br i1 %failed, label %done, label %fill
fill:
  %record = bitcast i8* %block to i64*
  store i64 1, i64* %record
  %address = ptrtoint i8* %block to i64
  %beyond = add i64 %address, 128
  %data = and i64 %beyond, -64
  %data_field = getelementptr i64, i64* %record, i64 3
  store i64 %data, i64* %data_field
  br label %done
done:
  ret i8* %block
}

define void @NRT_incref(i8* %block) alwaysinline {
  %unowned = icmp eq i8* %block, null
  br i1 %unowned, label %done, label %count
count:
  %record = bitcast i8* %block to i64*
  %before = load i64, i64* %record
  %after = add i64 %before, 1
  store i64 %after, i64* %record
  br label %done
done:
  ret void
}

define void @NRT_decref(i8* %block) alwaysinline {
  %unowned = icmp eq i8* %block, null
  br i1 %unowned, label %done, label %count
count:
  %record = bitcast i8* %block to i64*
  %before = load i64, i64* %record
  %after = sub i64 %before, 1
  store i64 %after, i64* %record
  %unused = icmp eq i64 %after, 0
  br i1 %unused, label %release, label %done
release:
  call void @free(i8* %block)
  br label %done
done:
  ret void
}
"""


def build(kernel: Kernel, types: Any, portable: bool) -> store.ObjectCode:
    _register_inner_functions()
    signature, symbol = tuple(map(_numba_type, types)), kernel.symbol_for(types)
    jitted = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(kernel.function)
    jitted.compile(signature)
    module = llvm.parse_assembly(jitted.inspect_llvm(signature))
    for text in (str(entry_module(jitted.overloads[signature], symbol)), _RUNTIME):
        addition = llvm.parse_assembly(text)
        addition.triple, addition.data_layout = module.triple, module.data_layout
        module.link_in(addition)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    machine = target_machine(portable)
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    module.verify()
    declared = (value.name for value in (*module.functions, *module.global_variables) if value.is_declaration)
    needs = [name for name in declared if not name.startswith("llvm.")]
    content = machine.emit_object(module)
    return store.ObjectCode(content, needs, store.sources_of(kernel.function.__module__))


def through_numba(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function as Numba itself runs it, compiled anew by each process."""
    _register_inner_functions()
    return numba.njit(nogil=True, **_OPTIONS)(function)


def _register_inner_functions() -> None:
    while INNER_FUNCTIONS:
        numba.extending.register_jitable(no_cpython_wrapper=True, **_OPTIONS)(INNER_FUNCTIONS.pop())


def _numba_type(spelling: Any) -> Any:
    if isinstance(spelling, tuple):
        return numba.types.BaseTuple.from_types([_numba_type(each) for each in spelling])
    scalar, *array = spelling.split()
    kind = getattr(numba.types, {"bool": "boolean"}.get(scalar, scalar))
    return numba.types.Array(kind, int(array[0]), array[1], readonly=len(array) > 2) if array else kind
