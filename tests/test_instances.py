"""Work that is shared between instances of one mesh has to be what each would have got alone."""

from dataclasses import astuple

import numpy as np
import pytest
from products import anywhere, assemble, bolted_shelf, box, post

import asap
from asap.core.transforms import apply, translation
from asap.geometry.instances import Instance
from asap.geometry.motions import blocks
from asap.geometry.scene import Scene

MIRROR = np.diag([-1.0, 1, 1, 1])
DIRECTIONS = np.vstack([np.eye(3), -np.eye(3)])


def copied(parts, motion):
    turn = 1 if np.linalg.det(motion) > 0 else -1
    return [asap.Part(f"{part.name} 2", apply(motion, part.vertices), part.faces[:, ::turn]) for part in parts]


def scene_of(*groups):
    return Scene(asap.Assembly(tuple(part for group in groups for part in group)))


def pegged_corner():
    """No mirror image of the block is the block itself."""
    block = box((0, 0, 0), (40, 20, 10)) + box((0, 0, 0), (8, 30, 10)) + box((32, 0, 0), (40, 8, 25))
    return assemble({"block": block - post(3, 4, 11, at=(20, 10)), "peg": post(3, 4, 20, at=(20, 10))}).parts


@pytest.mark.parametrize("seed", range(3))
def test_a_turned_copy_has_the_bulk_contacts_and_ways_out_that_it_has_alone(seed):
    first, motion = pegged_corner(), anywhere(seed)
    motion[:3, 3] = 0.12, 0, 0
    second = copied(first, motion)
    shared = scene_of(first, second)
    alone = Scene(asap.Assembly(tuple(second)), shared.tolerance)
    assert shared.first_pairs == [(0, 1)] and isinstance(shared.solids[2], Instance)
    for ours, theirs in zip(astuple(shared.solids[2].bulk), astuple(alone.solids[0].bulk)):
        assert ours == pytest.approx(theirs, rel=1e-6, abs=1e-15)
    contacts = shared.contacts(3, 2)
    seated = contacts.normals @ motion[:3, 2] > 0.99
    assert seated.any() and apply(np.linalg.inv(motion), contacts.points[seated])[:, 2] == pytest.approx(4e-3, abs=1e-5)
    for scene, pair in ((shared, (3, 2)), (alone, (1, 0))):
        assert [not blocks(scene, *pair, way) for way in DIRECTIONS @ motion[:3, :3].T] == [0, 0, 1, 0, 0, 0]
    assert [not blocks(shared, 2, 3, way) for way in DIRECTIONS @ motion[:3, :3].T] == [0, 0, 0, 0, 0, 1]


def test_a_mirror_image_is_no_instance():
    block = pegged_corner()[0]
    twin = asap.Part("twin", apply(translation([-0.1, 0, 0]) @ MIRROR, block.vertices), block.faces)
    assert not isinstance(scene_of([block, twin]).solids[1], Instance)


def test_a_mesh_with_one_corner_moved_is_no_instance():
    (block, _), (twin, _) = pegged_corner(), copied(pegged_corner(), translation([0.1, 0, 0]))
    twin.vertices[0, 2] += 1e-5
    assert not isinstance(scene_of([block, twin]).solids[1], Instance)


def test_the_same_two_meshes_in_another_fit_are_judged_afresh():
    block, peg = pegged_corner()
    beside = [*copied([block], translation([0.1, 0, 0])), *copied([peg], translation([0.1, -0.013, 0]))]
    scene = scene_of([block, peg], beside)
    assert scene.first_pairs == [(0, 1), (2, 3)]
    assert blocks(scene, 1, 0, -np.eye(3)[1]) and not blocks(scene, 3, 2, -np.eye(3)[1])


def test_each_copy_gets_its_joints():
    first = assemble(bolted_shelf()).parts
    plan = asap.plan(asap.Assembly((*first, *copied(first, translation([0.06, 0, 0])))), asap.Options(up="z"))
    joined = {frozenset(joint.parts) for joint in plan.joints}
    assert plan.status == "solved" and {frozenset(["bolt", "nut"]), frozenset(["bolt 2", "nut 2"])} <= joined
