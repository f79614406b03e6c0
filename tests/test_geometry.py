import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from manifold3d import Manifold
from products import anywhere, assemble, box, post

from asap import Assembly, Part
from asap.core.transforms import apply, translation
from asap.geometry.bvh import build_tree, depths_and_feet
from asap.geometry.primitives import KINDS, first_close_pair, lowest_levels, mesh_hits
from asap.geometry.scene import Scene
from asap.geometry.solid import Solid
from asap.geometry.sweeps import sweep_collision
from asap.physics.poses import resting_poses

seeds = st.integers(0, 10_000)


def solid_of(shape, transform=None):
    return Solid(assemble({"part": shape}, transform).parts[0])


@given(seeds)
def test_depth_in_a_box_is_exact(seed):
    solid = solid_of(box((-10, -20, -30), (10, 20, 30)).refine(5), anywhere(seed))
    points = np.random.default_rng(seed).uniform(-0.04, 0.04, (200, 3))
    beyond = np.abs(points) - [0.01, 0.02, 0.03]
    expected = -np.linalg.norm(np.maximum(beyond, 0), axis=1) - np.minimum(beyond.max(axis=1), 0)
    assert np.allclose(depths_and_feet(solid.tree, apply(anywhere(seed), points))[0], expected)


def test_a_mesh_with_a_hole_still_has_an_inside():
    part = assemble({"cube": box((0, 0, 0), (30, 30, 30)).refine(4)}).parts[0]
    solid = Solid(Part("open", part.vertices, part.faces[3:]))
    assert depths_and_feet(solid.tree, np.full((1, 3), 0.015))[0] == pytest.approx(0.015)
    assert solid.bulk.volume == pytest.approx(27e-6, rel=0.03)


def test_mass_properties_of_a_box():
    bulk = solid_of(box((0, 0, 0), (10, 20, 30))).bulk
    assert bulk.volume == pytest.approx(6e-6)
    assert np.allclose(bulk.centre, [0.005, 0.01, 0.015])
    assert np.allclose(bulk.inertia / bulk.volume * 12e6, np.diag([1300, 1000, 500]))


@given(seeds)
def test_a_sweep_agrees_with_the_volume_that_it_would_cut(seed):
    rng = np.random.default_rng(seed)
    moving = Manifold.hull_points(rng.uniform(-10, 10, (8, 3)))
    fixed = (post(25, -3, 3) - post(12, -4, 4)).translate((*rng.uniform(-8, 8, 2), 30))
    cut = (Manifold.batch_hull([moving, moving.translate((0, 0, 80))]) ^ fixed).volume()
    frame = anywhere(seed)
    trees = solid_of(moving, frame).tree, solid_of(fixed, frame).tree
    hit = sweep_collision(*trees, np.zeros(3), frame[:3, 2], math.inf, 1e-6, 1e-6)
    assert (hit is not None) == (cut > 0) or cut < 1e-3


@pytest.mark.parametrize(("length", "hits"), [(0.0985, False), (0.1, True), (math.inf, True)])
def test_a_sweep_finds_a_hair_on_a_large_plate_at_the_right_distance(length, hits):
    plate = box((-500, -500, 0), (500, 500, 1))
    hair = box((600, 0, 100), (700, 100, 110)) + box((490, 40, 100), (600, 40.3, 100.3))
    trees = solid_of(plate).tree, solid_of(hair).tree
    assert (sweep_collision(*trees, np.zeros(3), np.array([0, 0, 1.0]), length, 1e-4, 2e-5) is not None) == hits


def test_the_overlap_of_a_tiny_nub_is_measured():
    panel = box((0, 0, 0), (300, 300, 3)) + box((100, 100, 3), (101, 101, 3.4))
    scene = Scene(assemble({"panel": panel, "cover": box((0, 0, 3), (300, 300, 6))}))
    assert scene.overlap(0, 1) == pytest.approx(0.0004, rel=0.02)


@given(seeds)
def test_a_contact_patch_has_its_exact_corners(seed):
    solids = {"top": box((20, 10, 10), (90, 50, 20)), "bottom": box((0, 0, 0), (60, 30, 10)).refine(3)}
    contacts = Scene(assemble(solids, anywhere(seed))).contacts(0, 1)
    assert np.allclose(contacts.normals, anywhere(seed)[:3, 2])
    for corner in apply(anywhere(seed), np.array([[20, 10, 10], [60, 10, 10], [60, 30, 10], [20, 30, 10]]) / 1e3):
        assert np.linalg.norm(contacts.points - corner, axis=1).min() < 1e-7


@given(seeds, st.sampled_from(list(KINDS)), st.sampled_from([-1e-4, 1e-4]))
def test_a_primitive_meets_a_slab_exactly_at_the_margin(seed, kind, extra):
    half = {"box": [0.01, 0.02, 0.03], "cylinder": [0.02, 0.02, 0.01], "sphere": [0.02] * 3}[kind]
    shapes, pose = np.array([[KINDS[kind], *half], [KINDS["box"], 0.2, 0.2, 0.05]]), anywhere(seed)
    pose[:3, 3] = 0
    pose[2, 3] = 0.002 + extra - lowest_levels(shapes[:1], pose[None], np.array([0, 0, 1.0]))[0]
    slab = solid_of(box((-200, -200, -100), (200, 200, 0)))
    assert (mesh_hits(slab.tree, shapes[:1], pose[None, None], 0.002)[0] >= 0) == (extra < 0)
    poses = np.array([[pose, translation([0, 0, -0.05])]])
    assert (first_close_pair(shapes, poses, np.array([[0, 1]]), 0.002) >= 0) == (extra < 0)


def test_a_primitive_buried_in_a_mesh_is_a_hit():
    solid = solid_of(box((-50, -50, -50), (50, 50, 50)))
    assert mesh_hits(solid.tree, np.array([[KINDS["sphere"], 0.01, 0.01, 0.01]]), np.eye(4)[None, None], 0.0)[0] == 0


def test_a_brick_rests_on_its_broad_faces_first():
    solid = solid_of(box((0, 0, 0), (60, 30, 10)))
    rests = resting_poses(solid.hull, solid.bulk.centre, 6)
    assert [int(np.abs(rest.up).argmax()) for rest in rests] == [2, 2, 1, 1, 0, 0]
    assert sum(rest.probability for rest in rests) == pytest.approx(1)


@pytest.mark.parametrize("corner", [(0, 0, 0), (0.1, 0.7, 0.3), (-313.3, 17.1, 999.9)])
def test_equally_likely_poses_rank_the_same_wherever_the_part_lies(corner):
    solid = solid_of(box(corner, np.add(corner, (60, 30, 10))))
    ups = [rest.up for rest in resting_poses(solid.hull, solid.bulk.centre, 6)]
    assert np.allclose(ups, [(0, 0, 1), (0, 0, -1), (0, 1, 0), (0, -1, 0), (1, 0, 0), (-1, 0, 0)])


def test_a_slanted_prism_cannot_rest_on_its_ends():
    prism = Manifold.hull_points([(x + z, y, z) for x in (0, 10) for y in (0, 10) for z in (0, 40)])
    solid = solid_of(prism)
    assert all(abs(rest.up[2]) < 0.9 for rest in resting_poses(solid.hull, solid.bulk.centre, 6))


def test_a_flat_sheet_most_likely_lies_on_either_face():
    corners = np.array([[0, 0, 0], [0.1, 0, 0], [0.1, 0.1, 0], [0, 0.1, 0.0]])
    solid = Scene(Assembly((Part("sheet", corners, np.array([[0, 1, 2], [0, 2, 3]])),))).solids[0]
    assert [abs(rest.up[2]) for rest in resting_poses(solid.hull, solid.bulk.centre, 2)] == [1, 1]


def test_a_part_whose_vertices_were_moved_in_place_is_found_where_it_is_now():
    product = assemble({"floor": box((0, 0, 0), (40, 40, 10)), "block": box((100, 0, 10), (120, 20, 30))})
    assert not Scene(product).neighbours[0]
    product.parts[1].vertices[:, 0] -= 0.1
    assert Scene(product).neighbours[0] == {1}


@pytest.mark.parametrize("missing", [0, 3, 40, 400])
def test_inside_means_a_winding_number_over_a_half_however_torn_the_mesh(missing):
    rng = np.random.default_rng(missing)
    (part,) = assemble({"tube": post(20, 0, 30, 200) - post(12, -1, 31, 100)}, anywhere(2)).parts
    corners, points = rng.permutation(part.vertices[part.faces])[missing:], rng.uniform(*part.bounds, (400, 3))
    a, b, c = (corners[:, k] - points[:, None] for k in range(3))
    la, lb, lc = (np.linalg.norm(each, axis=2) for each in (a, b, c))
    spread = la * lb * lc + (a * b).sum(2) * lc + (b * c).sum(2) * la + (c * a).sum(2) * lb
    winding = np.arctan2((a * np.cross(b, c)).sum(2), spread).sum(1) / (2 * np.pi)
    is_clear, is_inside = np.abs(winding - 0.5) > 0.05, depths_and_feet(build_tree(corners), points)[0] > 0
    assert is_inside.sum() > 40 and (is_inside == (winding > 0.5))[is_clear].all()


@given(seeds)
def test_a_lid_that_lies_on_the_hole_of_an_open_mesh_does_not_overlap_it(seed):
    block, lid = assemble({"block": box((0, 0, 0), (40, 40, 40)), "lid": box((5, 5, 40), (35, 35, 45))}).parts
    walls = block.faces[block.vertices[block.faces, 2].min(axis=1) < 0.039]
    parts = (
        Part("block", apply(anywhere(seed), block.vertices), walls),
        Part("lid", apply(anywhere(seed), lid.vertices), lid.faces),
    )
    assert Scene(Assembly(parts)).overlap(0, 1) == 0
