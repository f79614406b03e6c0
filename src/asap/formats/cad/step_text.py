"""What a STEP file's text tells before it is converted: its units and its rough size."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from asap.formats.cad.scene import FormatError

_SI_PREFIXES = {b"$": 1.0, b".KILO.": 1e3, b".DECI.": 0.1, b".CENTI.": 1e-2, b".MILLI.": 1e-3}
_SI_PREFIXES |= {b".MICRO.": 1e-6, b".NANO.": 1e-9}
_NUMBER = rb"([-+]?\d++\.?\d*+(?:E[-+]?\d+)?)"


class StepText:
    """Of a file as `StepFile` writes it."""

    def __init__(self, data: bytes) -> None:
        # Without strings and spaces, a semicolon always ends an entity.
        text = re.sub(rb"'[^']*'", b"", data).translate(None, b" \t\r\n").upper()
        if re.search(rb"CARTESIAN_POINT\([^;]{0,200}E\+?0*[1-9]\d\d", text):
            raise FormatError("a point's coordinate is infinite")
        self._text = text
        self.entities = dict(re.findall(rb"#(\d+)=([^;]*)", text))

    def length_units(self) -> list[float]:
        """The metres in each length unit that geometry is given in, the commonest first."""
        units: Counter[float] = Counter()
        for context in re.findall(rb"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([^)]*)", self._text):
            for unit in re.findall(rb"#(\d+)", context):
                if b"LENGTH_UNIT(" in self.entities.get(unit, b""):
                    units[float(f"{self._metres_in(unit):.9g}")] += 1
        if not all(1e-12 < metres < 1e6 for metres in units):
            raise FormatError("a length unit has an impossible size")
        return [metres for metres, _ in units.most_common()]

    def rough_size(self) -> float:
        """A guess at the longest side, in the file's unit, that ignores where instances stand. 0 if none."""
        corners = re.findall(rb"VERTEX_POINT\(,#(\d+)", self._text)
        points = b";".join(self.entities.get(corner, b"") for corner in corners)
        if not corners:
            points = self._text
        coordinates = re.findall(rb"\(" + b",".join([_NUMBER] * 3) + rb"\)", points)
        spread = float(np.ptp(np.array(coordinates, float), axis=0).max()) if coordinates else 0.0
        # A disc or a ball has too few vertices to show its width. The median passes over shallow arcs.
        radii = sorted(map(float, re.findall(rb"=(?:CIRCLE|SPHERICAL_SURFACE)\(,#\d+," + _NUMBER, self._text)))
        return max(spread, 2 * radii[len(radii) // 2] if radii else 0.0)

    def has_only_solids(self) -> bool:
        return not re.search(rb"=(?:OPEN_SHELL|SHELL_BASED_SURFACE_MODEL|TESSELLATED_SHELL)\(", self._text)

    def references(self, entity: bytes) -> list[bytes]:
        return re.findall(rb"#(\d+)", self.entities[entity])

    def _metres_in(self, unit: bytes) -> float:
        entity = self.entities[unit]
        if converted := re.search(rb"CONVERSION_BASED_UNIT\(,#(\d+)", entity):
            if measure := re.search(_NUMBER + rb"\)?,#(\d+)", self.entities[converted[1]]):
                return float(measure[1]) * self._metres_in(measure[2])
        elif (metric := re.search(rb"SI_UNIT\((?:\*,)?([^,]*),\.METRE\.", entity)) and metric[1] in _SI_PREFIXES:
            return _SI_PREFIXES[metric[1]]
        raise FormatError(f"length unit #{unit.decode()} is not understood")
