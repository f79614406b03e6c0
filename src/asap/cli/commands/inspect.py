"""`asap inspect`."""

import json

import asap
from asap.cli.arguments import Input, JsonFlag, Units
from asap.cli.progress import status_line


def inspect(source: Input, units: Units = None, as_json: JsonFlag = False) -> int:
    """Show what was read: the parts, the size, and any warnings.

    Example: asap inspect gearbox.step
    """
    with status_line() as show:
        show("reading")
        assembly = asap.read_assembly(source, units)
    sizes = [asap.Assembly((part,)).size.tolist() for part in assembly.parts]
    if as_json:
        parts = [
            {"name": part.name, "triangles": len(part.faces), "size": size} for part, size in zip(assembly.parts, sizes)
        ]
        print(json.dumps({"parts": parts, "size": assembly.size.tolist(), "warnings": assembly.warnings}))
        return 0
    width = max(map(len, assembly.names))
    for part, size in zip(assembly.parts, sizes):
        print(f"{part.name:{width}}  {len(part.faces):7} triangles  {_millimetres(size)}")
    print(
        f"{len(assembly.parts)} part{'s' * (len(assembly.parts) > 1)}, {_millimetres(assembly.size.tolist())} in all."
    )
    for warning in assembly.warnings:
        print(f"Warning: {warning}")
    return 0


def _millimetres(size: list[float]) -> str:
    return " x ".join(f"{float(f'{side * 1e3:.5g}'):.10g}" for side in size) + " mm"
