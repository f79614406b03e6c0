"""Joints that hold although CAD does not show why: threads that were left out, and press fits."""

from __future__ import annotations

import math
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np

from asap.core.constants import MAX_POSITION_ERROR
from asap.core.deadline import Deadline
from asap.core.errors import InputError
from asap.core.groups import connected_groups
from asap.geometry.bvh import depths_and_feet
from asap.geometry.scene import Parts, Scene
from asap.model.joint_reasons import DECLARED, DECLARED_THREAD, FLOATS, INTERFERES, SCREWED_HOME, JointReason
from asap.model.options import UP_AXES, Options
from asap.model.plan import Joint, listed
from asap.model.rules import Names
from asap.recognition.fastening import Fastening
from asap.recognition.modelled_threads import is_screwed

_fastenings: WeakKeyDictionary[Scene, Fastening] = WeakKeyDictionary()


def find_joints(scene: Scene, options: Options) -> list[Joint]:
    """The detected joints, less those that the user calls loose, plus those that the user declares."""
    found: dict[frozenset[int], JointReason] = {}
    if options.detect_joints:
        fastening = fastening_of(scene)
        for a, b in scene.near_pairs:
            if scene.contacts(a, b).squeezed:
                found[frozenset((a, b))] = INTERFERES.continued(f"by {scene.overlap(a, b) * 1e3:.2g} mm all round")
            if fastening.may_hide_thread(a, b) and is_screwed(scene, a, b):
                found[frozenset((a, b))] = SCREWED_HOME
        found |= fastening.holds
    rules = scene.assembly.rules
    loose = {scene.indices(pair) for pair in options.loose}
    for pair in options.joints:
        if len(scene.indices(pair)) != 2 or scene.indices(pair) in loose:
            raise InputError(f"--joint needs two different parts that are not also --loose, not {':'.join(pair)}")
    declared = {scene.indices(pair) for pair in options.joints}
    loose |= pairs_of(scene, rules.loose, "loose") - declared  # a flag overrides the project file
    for both in declared | pairs_of(scene, rules.joints, "joints"):
        if both not in found or found[both].kind != "thread":  # a thread has to be turned, whoever says that it holds
            found[both] = DECLARED
    for both in _threads(scene):
        found[both] = found[both] if both in found and found[both].kind == "thread" else DECLARED_THREAD
    return [
        found[pair].joining(scene.names[min(pair)], scene.names[max(pair)])
        for pair in sorted(set(found) - loose, key=sorted)
    ]


def _threads(scene: Scene) -> set[Parts]:
    """Those that the project file declares. A hole may be so wide that the screw does not touch it."""
    rules = scene.assembly.rules.threads
    joints = fastening_of(scene).joints if rules else []
    pairs = set()
    for screws, bearers in rules:
        borne = {
            scene.indices((j.screw, j.bearer)) for j in joints if j.screw in screws and j.bearer and j.bearer in bearers
        }
        pairs |= borne or pairs_of(scene, [(screws, bearers)], "threads")
    return pairs


def fastening_of(scene: Scene, deadline: Deadline | None = None) -> Fastening:
    if scene not in _fastenings:
        _fastenings[scene] = Fastening(scene.assembly, deadline)
    return _fastenings[scene]


def take_over_fastening(scene: Scene, alike: Scene) -> None:
    """From another scene of the same parts and rules."""
    _fastenings[scene] = fastening_of(alike)


def pairs_of(scene: Scene, rules: list[tuple[Names, Names]], key: str) -> set[Parts]:
    pairs = set()
    for first, second in rules:
        named, theirs = len(first) == len(second) == 1, scene.indices(second)
        own = {
            frozenset((a, b)) for a in scene.indices(first) for b in (theirs if named else theirs & scene.neighbours[a])
        }
        if not own:
            raise InputError(f"{key}: none of {listed(first, 3)} touches any of {listed(second, 3)}")
        pairs |= own
    return pairs


def touches(scene: Scene) -> list[set[int]]:
    """For each part, those so near that it could settle on them. From further off, that would be a fall."""
    near = _touching_gap(scene)
    return [{b for b in others if scene.contacts(a, b).gaps.min() <= near} for a, others in enumerate(scene.neighbours)]


def _touching_gap(scene: Scene) -> float:
    return min(scene.reach, max(MAX_POSITION_ERROR, scene.tolerance))


def floating_joints(scene: Scene, options: Options, joints: list[Joint], groups: list[Parts]) -> list[Joint]:
    """A joint to the nearest part for each cluster that touches neither the product nor the floor it is modelled on."""
    links = touches(scene)
    for a, b in [*joint_indices(scene, joints), *(pair for group in groups for pair in pairwise(sorted(group)))]:
        links[a].add(b)
        links[b].add(a)
    clusters = sorted(connected_groups(scene.everything, links.__getitem__), key=lambda c: -scene.masses[list(c)].sum())
    if len(clusters) == 1 or not options.detect_joints:
        return []
    up = np.array(UP_AXES[options.up or "z"])
    floors = [float((scene.hull_points(cluster) @ up).min()) for cluster in clusters]
    floating = [each for each, floor in zip(clusters[1:], floors[1:]) if floor > min(floors) + _touching_gap(scene)]
    placed, found = scene.everything.difference(*floating), []
    loose = {scene.indices(pair) for pair in options.loose}
    for cluster in floating:
        gap, a, b = _nearest_pair(scene, cluster, placed)
        placed |= cluster
        if frozenset((a, b)) not in loose:
            reason = FLOATS.continued(f"{gap * 1e3:.2g} mm from it, so whatever holds it is not modelled")
            found.append(reason.joining(scene.names[b], scene.names[a]))
    return found


def _nearest_pair(scene: Scene, cluster: Parts, others: Parts) -> tuple[float, int, int]:
    def box_gap(a: int, b: int) -> float:
        return float(np.linalg.norm(np.maximum(scene.lows[a] - scene.highs[b], scene.lows[b] - scene.highs[a]).clip(0)))

    best = (math.inf, 0, 0)
    for least, a, b in sorted((box_gap(a, b), a, b) for a in cluster for b in others):
        if least < best[0]:
            depths = depths_and_feet(scene.solids[b].tree, scene.solids[a].samples[::10], math.inf)[0]
            best = min(best, (float(-depths.max()), a, b))
    return best


def joint_indices(scene: Scene, joints: list[Joint]) -> list[tuple[int, int]]:
    return [(scene.assembly.index(joint.parts[0]), scene.assembly.index(joint.parts[1])) for joint in joints]
