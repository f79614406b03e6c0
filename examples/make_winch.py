"""Writes winch.3mf, the example that `make demo` builds. Sizes are in millimetres."""

from __future__ import annotations

import zipfile
from pathlib import Path

from manifold3d import Manifold

GAP = 0.2  # on each side of a joint
AXLE_HEIGHT = 50.0

_SCHEMAS = "http://schemas.openxmlformats.org/package/2006"
_TYPES = (
    f'<Types xmlns="{_SCHEMAS}/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>'
)
_RELATIONS = (
    f'<Relationships xmlns="{_SCHEMAS}/relationships"><Relationship Target="/3D/3dmodel.model" Id="model" '
    'Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>'
)


def block(x: float, length: float, width: float, bottom: float, top: float) -> Manifold:
    return Manifold.cube((length, width, top - bottom)).translate((x - length / 2, -width / 2, bottom))


def shaft(radius: float, start: float, end: float, sides: int = 32) -> Manifold:
    """Along x, with a flat side down."""
    upright = Manifold.cylinder(end - start, radius, radius, sides).rotate((0, 0, 180 / sides))
    return upright.rotate((0, 90, 0)).translate((start, 0, AXLE_HEIGHT))


def winch() -> dict[str, Manifold]:
    base, bridge, cheeks = block(0, 130, 76, 0, 14), block(0, 116, 40, 84, 96), {}
    for name, x in (("cheek_left", -40), ("cheek_right", 40)):
        base -= block(x, 14 + 2 * GAP, 56 + 2 * GAP, 3, 15)
        bridge -= block(x, 14 + 2 * GAP, 28 + 2 * GAP, 83, 97)
        bearing = block(x, 16, 12 + 2 * GAP, AXLE_HEIGHT - 5.97, 101)
        cheeks[name] = block(x, 14, 56, 3, 84) + block(x, 14, 28, 84, 100) - bearing
    square = block(60, 16, 8, AXLE_HEIGHT - 4, AXLE_HEIGHT + 4)
    tip = block(71.5, 1, 5, AXLE_HEIGHT - 2.5, AXLE_HEIGHT + 2.5)  # leads the handwheel on
    axle = shaft(6, -52, 52) + Manifold.batch_hull([square, tip])
    drum = axle + shaft(15, -26, 26) + shaft(22, -32, -26) + shaft(22, 26, 32)
    socket = block(60, 18, 8 + 3 * GAP, AXLE_HEIGHT - 4 - 2 * GAP, AXLE_HEIGHT + 4 + GAP)
    handwheel = shaft(20, 52, 68, sides=8) - socket
    return {"base": base, **cheeks, "drum": drum, "bridge": bridge, "handwheel": handwheel}


def write_3mf(parts: dict[str, Manifold], path: Path) -> None:
    objects = []
    for number, (name, solid) in enumerate(parts.items(), 1):
        mesh = solid.to_mesh()
        vertices = "".join(f'<vertex x="{x:.4f}" y="{y:.4f}" z="{z:.4f}"/>' for x, y, z in mesh.vert_properties[:, :3])
        triangles = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in mesh.tri_verts)
        body = f"<mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles></mesh>"
        objects.append(f'<object id="{number}" name="{name}" type="model">{body}</object>')
    items = "".join(f'<item objectid="{number + 1}"/>' for number in range(len(parts)))
    model = (
        '<model unit="millimeter" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">'
        f"<resources>{''.join(objects)}</resources><build>{items}</build></model>"
    )
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in (("[Content_Types].xml", _TYPES), ("_rels/.rels", _RELATIONS), ("3D/3dmodel.model", model)):
            archive.writestr(
                zipfile.ZipInfo(name), '<?xml version="1.0" encoding="UTF-8"?>' + text, zipfile.ZIP_DEFLATED
            )


if __name__ == "__main__":
    write_3mf(winch(), Path(__file__).with_name("winch.3mf"))
