"""Files that only their own CAD system can read."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import PurePosixPath

from asap.formats.cad.scene import FormatError

_NATIVE_SUFFIXES = {
    "SolidWorks": (".sldasm", ".sldprt"),
    "Inventor": (".iam", ".ipt"),
    "CATIA": (".catproduct", ".catpart", ".3dxml"),
    "Creo, NX or Solid Edge": (".asm", ".prt", ".par", ".psm"),
    "Fusion": (".f3d", ".f3z"),
    "FreeCAD": (".fcstd",),
    "Rhino": (".3dm",),
    "SketchUp": (".skp",),
    "AutoCAD": (".dwg",),
    "Parasolid": (".x_t", ".x_b"),
    "ACIS": (".sat", ".sab"),
    "IGES": (".iges", ".igs"),
    "JT": (".jt",),
    "Revit": (".rvt", ".rfa"),
    "SpaceClaim": (".scdoc", ".scdocx"),
    "eDrawings": (".easm", ".eprt"),
}


def refuse_native(names: Iterable[str]) -> None:
    for path in map(PurePosixPath, names):
        if path.suffix[1:].isdigit():  # Creo saves gear.prt.3
            path = PurePosixPath(path.stem)
        for system, suffixes in _NATIVE_SUFFIXES.items():
            if path.suffix.lower() in suffixes:
                raise FormatError(f"{system} files cannot be read; export the assembly as STEP")
