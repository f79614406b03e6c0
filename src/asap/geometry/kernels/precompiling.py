"""Compiles each kernel for the types that types.txt lists. The build of a wheel runs this.

python -m asap.geometry.kernels.precompiling FOLDER   # for any processor of this family, into that folder
python -m asap.geometry.kernels.precompiling          # for this machine, into its cache
"""

from __future__ import annotations

import ast
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from asap.geometry.kernels import store
from asap.geometry.kernels.building import build
from asap.geometry.kernels.kernel import Kernel

TABLE = Path(__file__).with_name("types.txt")


def listed_types() -> dict[str, list[Any]]:
    """By each kernel's full name, the types of each way in which it is called, as `kernel.spelled` gives them."""
    listed: dict[str, list[Any]] = {}
    for line in TABLE.read_text().splitlines():
        name, types = line.split(" ", 1)
        listed.setdefault(name, []).append(ast.literal_eval(types))
    return listed


def all_kernels() -> dict[str, Kernel]:
    package = Path(__file__).parents[2]
    paths = (path for path in sorted(package.rglob("*.py")) if b"\n@compiled\n" in path.read_bytes())
    modules = (import_module(".".join(path.relative_to(package.parent).with_suffix("").parts)) for path in paths)
    return {each.name: each for module in modules for each in vars(module).values() if isinstance(each, Kernel)}


def compile_all(shipped: Path | None) -> None:
    listed = listed_types()
    for name, kernel in all_kernels().items():
        for types in listed.get(name, []):
            symbol = kernel.symbol_for(types)
            if shipped is not None:
                store.write(shipped / store.PLATFORM / symbol, build(kernel, types, portable=True))
            elif store.find(symbol) is None:
                store.keep(symbol, build(kernel, types, portable=False))


if __name__ == "__main__":
    compile_all(Path(sys.argv[1]) if sys.argv[1:] else None)
