"""Format, units, part order and a rigid motion do not change the verdict."""

import numpy as np
import pytest
from formats import cad_samples as samples
from formats.cad_samples import volume, write, zipped
from formats.step_writer import StepWriter
from formats.test_cad_3mf import model
from products import anywhere, anywhere_upright, assemble, box, jar, seesaw

import asap
from asap.model.assembly import METRES_PER_UNIT

THREEMF_UNITS = {"mm": "millimeter", "cm": "centimeter", "m": "meter", "in": "inch"}


def joined(meshes):
    starts = np.cumsum([0, *(len(vertices) for vertices, _ in meshes)])
    return np.vstack([mesh[0] for mesh in meshes]), np.vstack([mesh[1] + at for mesh, at in zip(meshes, starts)])


def as_step(meshes, unit):
    writer = StepWriter("mm" if unit == "cm" else unit)
    for vertices, faces in meshes:
        writer.place(writer.product("part", [writer.polyhedron(vertices * (10 if unit == "cm" else 1), faces)]))
    return writer.text()


def as_3mf(meshes, unit):
    objects = "".join(
        f'<object id="{number}"><mesh><vertices>'
        + "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in vertices)
        + "</vertices><triangles>"
        + "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in faces)
        + "</triangles></mesh></object>"
        for number, (vertices, faces) in enumerate(meshes)
    )
    items = "".join(f'<item objectid="{number}"/>' for number in range(len(meshes)))
    return zipped({"3D/3dmodel.model": model(objects, items, THREEMF_UNITS[unit])})


def as_glb(meshes, unit):
    nodes = [{"mesh": number, "scale": [METRES_PER_UNIT[unit]] * 3} for number in range(len(meshes))]
    root, buffer = samples.gltf(nodes, *joined(meshes))
    ends = np.cumsum([0, *(faces.size for _, faces in meshes)]).tolist()
    indices = root["accessors"][1]
    root["accessors"][1:] = [indices | {"byteOffset": 2 * at, "count": mesh[1].size} for mesh, at in zip(meshes, ends)]
    root["meshes"] = [{"primitives": [{"attributes": {"POSITION": 0}, "indices": k + 1}]} for k in range(len(meshes))]
    return samples.glb(root, buffer)


DECLARING = {"a.step": as_step, "a.3mf": as_3mf, "a.glb": as_glb}
UNITLESS = {
    "objects.obj": lambda meshes: b"".join(b"o part\n" + samples.obj(*mesh, -len(mesh[0])) for mesh in meshes),
    "solids.stl": lambda meshes: b"".join(samples.ascii_stl(*mesh) for mesh in meshes),
    "one.stl": lambda meshes: samples.binary_stl(*joined(meshes)),
    "one.ply": lambda meshes: samples.ply(*joined(meshes)),
    "folder.zip": lambda meshes: zipped({f"p/{k}.off": samples.off(*mesh) for k, mesh in enumerate(meshes)}),
}


def resaved(solids, name, folder, rng, motion):
    unit = str(rng.choice(list(METRES_PER_UNIT)))
    parts = assemble(solids, motion(rng.integers(2**32))).parts
    meshes = [(parts[k].vertices / METRES_PER_UNIT[unit], parts[k].faces) for k in rng.permutation(len(parts))]
    content = DECLARING[name](meshes, unit) if name in DECLARING else UNITLESS[name](meshes)
    assembly = asap.read_assembly(write(folder / name, content), None if name in DECLARING else unit)
    assert sorted(map(volume, assembly.parts)) == pytest.approx(sorted(map(volume, parts)), rel=1e-3)
    return assembly


def trapped():
    """A block behind a window that is too small for it."""
    cage = box((0, 0, 0), (40, 40, 40)) - box((5, 5, 5), (35, 35, 35)) - box((15, 15, 30), (25, 25, 41))
    return {"cage": cage, "block": box((5, 5, 5), (35, 35, 35))}


@pytest.mark.parametrize("name", [*DECLARING, *UNITLESS])
@pytest.mark.parametrize("seed", range(2))
def test_format_units_order_and_placement_do_not_change_the_verdict(tmp_path, name, seed, brief_climb):
    rng = np.random.default_rng([seed, *name.encode()])
    assert asap.plan(resaved(jar(), name, tmp_path, rng, anywhere)).status == "solved"
    locked = asap.plan(resaved(trapped(), name, tmp_path, rng, anywhere), asap.Options(gravity=False))
    assert locked.status in ("no_plan", "partial") and len(locked.failure.stuck) > 0
    tipping = {part: solid for part, solid in seesaw().items() if seed or part != "ballast"}
    assert asap.stability(resaved(tipping, name, tmp_path, rng, anywhere_upright)).stable == bool(seed)
