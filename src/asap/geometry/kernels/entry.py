"""The machine code through which Python enters a kernel. It uses only Python's stable C interface.

It takes a tuple of the arguments, checks their types, runs the kernel without the GIL, and returns as `kernel.Entry`
says. So one object file serves every version of Python, NumPy and Numba.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types

_BYTE, _INT, _SIZE, _DOUBLE = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
_POINTER, _SIZES = _BYTE.as_pointer(), _SIZE.as_pointer()
_VIEW = ir.LiteralStructType(
    [_POINTER, _POINTER, _SIZE, _SIZE, _INT, _INT, _POINTER, _SIZES, _SIZES, _SIZES, _POINTER]
)  # Py_buffer
_DATA, _ITEM_SIZE, _DIMENSIONS, _FORMAT, _SHAPE, _STRIDES = 0, 3, 5, 6, 7, 8
_WRITABLE, _WITH_FORMAT, _STRIDED, _CONTIGUOUS = 0x1, 0x4, 0x18, 0x38
_FORMATS = {"f": b"fd", "i": b"bhilq", "u": b"BHILQ", "b": b"?"}  # by the first letter of a type's name


def entry_module(compiled: Any, symbol: str) -> ir.Module:
    """For one of the `overloads` of a function that Numba has compiled."""
    module = ir.Module()
    _Entry(ir.Function(module, ir.FunctionType(_POINTER, [_POINTER]), symbol), compiled).write()
    return module


class _Entry:
    def __init__(self, function: ir.Function, compiled: Any) -> None:
        self._function, self._compiled, self._context = function, compiled, compiled.target_context
        self._builder = ir.IRBuilder(function.append_basic_block())
        self._refusal = function.append_basic_block("refusal")
        self._views: list[ir.Value] = []

    def write(self) -> None:
        builder, context, signature = self._builder, self._context, self._compiled.signature
        arguments = self._items(self._function.args[0], signature.args)
        self._require(builder.icmp_unsigned("==", self._call("PyErr_Occurred", _POINTER), _POINTER(None)))

        thread = self._call("PyEval_SaveThread", _POINTER)
        kernel = context.declare_function(builder.module, self._compiled.fndesc)
        status, result = context.call_conv.call_function(
            builder, kernel, signature.return_type, signature.args, arguments
        )
        self._call("PyEval_RestoreThread", ir.VoidType(), thread)
        with builder.if_then(status.is_error):
            self._return("")
        form, values = self._spelled_out(result, signature.return_type)
        self._return(f"({form})", *values)

        builder.position_at_end(self._refusal)
        self._call("PyErr_Clear", ir.VoidType())
        self._return("()")

    def _value(self, given: ir.Value, kind: Any) -> ir.Value:
        if isinstance(kind, types.BaseTuple):
            return self._context.make_tuple(self._builder, kind, self._items(given, tuple(kind)))
        if isinstance(kind, types.Array):
            return self._array(given, kind)
        if kind == types.boolean:
            return self._builder.icmp_signed(">", self._call("PyObject_IsTrue", _INT, given), _INT(0))
        if kind == types.float64:
            return self._call("PyFloat_AsDouble", _DOUBLE, given)
        return self._call("PyLong_AsLongLong", _SIZE, given)

    def _items(self, given: ir.Value, kinds: tuple[Any, ...]) -> list[ir.Value]:
        self._require_equal(self._call("PyTuple_Size", _SIZE, given), len(kinds))
        return [
            self._value(self._call("PyTuple_GetItem", _POINTER, given, _SIZE(index)), kind)
            for index, kind in enumerate(kinds)
        ]

    def _array(self, given: ir.Value, kind: Any) -> ir.Value:
        """It has no owner, so the kernel counts no references to it."""
        builder, context = self._builder, self._context
        with builder.goto_entry_block():  # so that it can be released from anywhere
            view = builder.alloca(_VIEW)
            builder.store(_VIEW(None), view)
        self._views.append(view)
        flags = _WITH_FORMAT | (_CONTIGUOUS if kind.layout == "C" else _STRIDED) | _WRITABLE * kind.mutable
        self._require_equal(self._call("PyObject_GetBuffer", _INT, given, view, _INT(flags)), 0)

        def field(number: int) -> ir.Value:
            return builder.load(builder.gep(view, [_INT(0), _INT(number)]))

        def row(number: int) -> list[ir.Value]:
            return [builder.load(builder.gep(field(number), [_INT(axis)])) for axis in range(kind.ndim)]

        item = context.get_data_type(kind.dtype)
        self._require_equal(field(_DIMENSIONS), kind.ndim)
        self._require_equal(field(_ITEM_SIZE), context.get_abi_sizeof(item))
        letter, is_known = builder.load(field(_FORMAT)), ir.IntType(1)(0)
        for known in _FORMATS[kind.dtype.name[0]]:
            is_known = builder.or_(is_known, builder.icmp_unsigned("==", letter, _BYTE(known)))
        self._require(is_known)
        array = context.make_array(kind)(context, builder)
        data = builder.bitcast(field(_DATA), item.as_pointer())
        context.populate_array(
            array, data=data, shape=row(_SHAPE), strides=row(_STRIDES), itemsize=field(_ITEM_SIZE), meminfo=None
        )
        return array._getvalue()

    def _spelled_out(self, value: ir.Value, kind: Any) -> tuple[str, list[ir.Value]]:
        """A result as `Py_BuildValue` takes it."""
        builder, kind = self._builder, types.unliteral(kind)
        if isinstance(kind, types.BaseTuple):
            items = [self._spelled_out(builder.extract_value(value, index), each) for index, each in enumerate(kind)]
            return f"({''.join(form for form, _ in items)})", [each for _, values in items for each in values]
        if kind == types.none:
            return "z", [_POINTER(None)]
        if kind == types.boolean:
            return "N", [self._call("PyBool_FromLong", _POINTER, builder.zext(value, _SIZE))]
        return {types.float64: "d", types.int64: "L"}[kind], [value]

    def _return(self, form: str, *values: ir.Value) -> None:
        for view in self._views:
            self._call("PyBuffer_Release", ir.VoidType(), view)
        text = self._context.insert_const_string(self._builder.module, form)
        build = self._declared("Py_BuildValue", ir.FunctionType(_POINTER, [_POINTER], var_arg=True))
        self._builder.ret(self._builder.call(build, [text, *values]))

    def _require_equal(self, value: ir.Value, wanted: int) -> None:
        self._require(self._builder.icmp_signed("==", value, value.type(wanted)))

    def _require(self, condition: ir.Value) -> None:
        onward = self._function.append_basic_block()
        self._builder.cbranch(condition, onward, self._refusal)
        self._builder.position_at_end(onward)

    def _call(self, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
        function = self._declared(name, ir.FunctionType(result, [argument.type for argument in arguments]))
        return self._builder.call(function, arguments)

    def _declared(self, name: str, kind: ir.FunctionType) -> ir.Function:
        module = self._builder.module
        return module.globals.get(name) or ir.Function(module, kind, name)
