"""What the screw joints of a product say of its order: which part goes first, and which is turned."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from asap.core.arrays import Array
from asap.geometry.scene import Parts, Scene
from asap.model.joint_reasons import NUT_ON_THREAD
from asap.recognition.joints import fastening_of


@dataclass(frozen=True, eq=False)
class Closing:
    """A fastener that is turned to close a thread."""

    out: Array  # the direction from which it comes
    mate: int  # whose thread it meets
    travel: float  # along that thread
    countered: bool = False  # the mate would turn with it, so it needs a tool of its own
    clamps: tuple[int, ...] = ()


@dataclass(eq=False)
class Pattern:
    """The fasteners of one joint."""

    screws: list[int] = field(default_factory=list)  # crosswise
    nuts: dict[int, int] = field(default_factory=dict)  # the free nut of each screw that has one
    members: set[int] = field(default_factory=set)  # with their washers and captive nuts

    @property
    def turned(self) -> Parts:
        return frozenset((*self.screws, *self.nuts.values()))


class Precedence:
    """Parts that arrive within a unit are left out, but for the threads that they bear."""

    def __init__(self, scene: Scene, units: Sequence[Parts]) -> None:
        self._scene, self._fastening = scene, fastening_of(scene)
        joined = frozenset().union(*(unit for unit in units if len(unit) > 1))
        self.fasteners = {part: found for part, found in self._fastening.fasteners.items() if part not in joined}
        self.before: set[tuple[int, int]] = set()
        self.closings: dict[int, Closing] = {}
        self.axes: dict[int, Array] = {}  # the direction from which a screw, nut or washer has to come
        self.seated: set[int] = set()  # inserts and captive nuts, which go in early
        patterns: dict[int, Pattern] = defaultdict(Pattern)
        for joint in self._fastening.joints:
            if (screw := scene.assembly.index(joint.screw)) in self.fasteners:
                bearer, pocket = (None if n is None else scene.assembly.index(n) for n in (joint.bearer, joint.pocket))
                self._add_joint(patterns[joint.pattern], screw, bearer, pocket)
        self.patterns = list(patterns.values())
        for pattern in self.patterns:
            pattern.screws = self._crosswise(pattern.screws)
        self._add_nuts_on_rods()

    def held_by_threads(self) -> list[tuple[int, int]]:
        """Pairs of a part, and a fastener that has to be undone before it can move. A screw can leave its own nut."""
        return [
            (part, turned)
            for part, turned in sorted(self.before)
            if turned in self.closings and self._kind(part) != "screw"
        ]

    def _add_joint(self, pattern: Pattern, screw: int, bearer: int | None, pocket: int | None) -> None:
        fastening, axis = self._fastening, np.array(self.fasteners[screw].axis)
        passed = fastening.passed(screw)
        nut = self.fasteners.get(bearer) if bearer is not None else None
        is_free = nut is not None and nut.kind == "nut" and pocket is None and nut.head not in ("sleeve", "t-slot")
        thread = next((passage for passage in passed if passage.part == bearer), None)
        washers = [each for each in passed if self._kind(each.part) == "washer"]
        plates = [each for each in passed if each not in washers and not (is_free and each is thread)]
        if is_free and thread is not None:
            plates = [each for each in plates if each.start < thread.start]
        behind = [each.part for each in washers if is_free and all(each.start > plate.start for plate in plates)]
        under_head = [each.part for each in washers if all(each.start < plate.start for plate in plates)]
        pattern.screws.append(screw)
        pattern.members |= {screw, *behind, *under_head}
        self.axes |= {screw: -axis, **dict.fromkeys(behind, axis)}
        self.before |= {(each.part, screw) for each in (*plates, *washers) if each.part not in behind}
        self.before |= {(screw, washer) for washer in behind}
        self.before |= {(plates[0].part, washer) for washer in under_head if plates and washer not in behind}
        if bearer is None or thread is None:
            return
        clamps = tuple(each.part for each in plates if each.start < thread.start and each.part != bearer)
        if is_free:
            pattern.nuts[screw] = bearer
            pattern.members.add(bearer)
            self.axes[bearer] = axis
            self.before |= {(part, bearer) for part in (screw, *behind, *clamps)}
            travel = fastening.shapes[screw].length - thread.start
            self.closings[bearer] = Closing(axis, screw, travel, countered=True, clamps=clamps)
            return
        self.closings[screw] = Closing(-axis, bearer, thread.end - thread.start, clamps=clamps)
        if nut is not None:
            self.seated.add(bearer)
            pattern.members.add(bearer)
            hosts = [pocket] if pocket is not None else [each.part for each in fastening.passed(bearer)]
            self.before |= {(host, bearer) for host in hosts if host != screw}

    def _add_nuts_on_rods(self) -> None:
        scene, with_screws = self._scene, {closing.mate for closing in self.closings.values()} | set(self.closings)
        for pair, reason in self._fastening.holds.items():
            nuts = [part for part in pair if self._kind(part) == "nut"]
            if reason == NUT_ON_THREAD and len(nuts) == 1 and nuts[0] not in with_screws:
                (nut,), (rod,) = nuts, pair - {nuts[0]}
                axis = np.array(self.fasteners[nut].axis)
                start, end = scene.span(frozenset([rod]), axis)
                place = float(scene.centres[nut] @ axis)
                self.axes[nut] = axis if end - place < place - start else -axis
                travel = min(end - place, place - start) + self.fasteners[nut].length / 2
                self.closings[nut] = Closing(self.axes[nut], rod, travel)
                self.before.add((rod, nut))

    def _crosswise(self, screws: list[int]) -> list[int]:
        """Each as far as can be from the one before."""
        centres, order, left = self._scene.centres, screws[:1], screws[1:]
        while left:
            distances = np.linalg.norm(centres[left] - centres[order[-1]], axis=1) / self._scene.size
            order.append(left.pop(int(distances.round(4).argmax())))
        return order

    def _kind(self, part: int) -> str | None:
        return self.fasteners[part].kind if part in self.fasteners else None
