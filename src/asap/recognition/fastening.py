"""The fasteners of a product, and what each holds. What a part's shape leaves open, its neighbours settle."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np

from asap.core.deadline import Deadline
from asap.model.assembly import Assembly
from asap.model.fasteners import NO_FASTENER, Fastener, ScrewJoint, Stated, Xyz, stated
from asap.model.joint_reasons import (
    DOWEL_IN_HOLE,
    INSERT_IN_HOLE,
    NUT_ON_THREAD,
    SCREW_AT_CORE_SIZE,
    SCREW_IN_HOLE,
    JointReason,
)
from asap.recognition.catalogue import named_fastener
from asap.recognition.fasteners import NOMINAL, by_shape, could_be_pin, could_be_screw, described, fastener_on
from asap.recognition.passages import Neighbourhood, Passage
from asap.recognition.profiles import Axis, Skin
from asap.recognition.shapes import Measurer, Turned

_NO_CLEARANCE = 1.02  # a hole's radius over the shank's
_CORE_HOLES = (1.15, 1.35)  # a thread's nominal diameter is 1.2 to 1.26 times that of its core
_PARALLEL = 0.999
_THREADED = ("nut", "insert")


class Fastening:
    """Parts go by their numbers in the assembly."""

    def __init__(self, assembly: Assembly, deadline: Deadline | None = None) -> None:
        self._assembly = assembly
        self._deadline = deadline or Deadline()
        self._around = Neighbourhood([Skin(part) for part in assembly.parts])
        self._named = [named_fastener(part) for part in assembly.parts]
        self._given = {k: part.type.fastener for k, part in enumerate(assembly.parts) if part.type.fastener}
        self._passages: dict[int, list[Passage]] = {}
        self.shapes: dict[int, Turned] = {}
        self.fasteners: dict[int, Fastener] = {}
        self._measure()
        for part in self.shapes:
            self._deadline.check()
            self._settle_shank(part)
        self._bearers = {screw: self._bearer(screw) for screw in self._of_kind("screw")}
        for screw, bearer in self._bearers.items():
            if bearer is not None:
                self._settle_bearer(screw, bearer.part)
        self._settle_the_rest()

    @cached_property
    def joints(self) -> list[ScrewJoint]:
        names, joints = self._assembly.names, []
        patterns: dict[object, list[tuple[Xyz, int]]] = defaultdict(list)  # the axis and the number of each
        numbers = count(1)
        for screw in self._bearers:
            passage = self._corrected_bearer(screw)
            bearer = None if passage is None else passage.part
            passed = [each.part for each in self.passed(screw) if passage is None or _lies_before(each, passage)]
            washers = [part for part in passed if self._kind(part) == "washer"]
            through = [part for part in passed if part not in washers and part != bearer]
            nut = bearer if self._kind(bearer) in _THREADED else None
            pocket = None if nut is None else self._pocket(nut, screw)
            fastener = self.fasteners[screw]
            joined = frozenset(part for part in (*through, bearer if nut is None else pocket) if self._is_large(part))
            alike = patterns[str(fastener), joined]
            pattern = next((number for axis, number in alike if np.dot(axis, fastener.axis) > _PARALLEL), None)
            if pattern is None:
                alike.append((fastener.axis, pattern := next(numbers)))
            joint = ScrewJoint(
                screw=names[screw],
                through=tuple(names[part] for part in through),
                washers=tuple(names[part] for part in washers),
                bearer=None if bearer is None else names[bearer],
                nut=None if nut is None else names[nut],
                pocket=None if pocket is None else names[pocket],
                pattern=pattern,
            )
            joints.append(joint)
        return joints

    @cached_property
    def holds(self) -> dict[frozenset[int], JointReason]:
        """The pairs that a thread or a dowel's fit holds together."""
        return {frozenset((first, second)): reason for first, second, reason in self._holds()}

    def may_hide_thread(self, first: int, second: int) -> bool:
        """Whether two parts could share a modelled thread that `holds` lacks. To look for one takes long."""
        for part in (first, second):
            kind = self._kind(part)
            if kind == "screw" and part in self.shapes and (self._bearers[part] or not self.shapes[part].is_threaded):
                return False
            if kind in ("washer", "circlip", "pin", "rivet"):
                return False
        return frozenset((first, second)) not in self.holds

    def _holds(self) -> Iterator[tuple[int, int, JointReason]]:
        for screw, bearer in self._bearers.items():
            if bearer is not None and self._kind(bearer.part) != "nut":
                is_tight = bearer.radius <= _NO_CLEARANCE * self.shapes[screw].shank / 2
                yield screw, bearer.part, SCREW_IN_HOLE if is_tight else SCREW_AT_CORE_SIZE
            elif bearer is not None:
                yield screw, bearer.part, NUT_ON_THREAD
        borne = {bearer.part for bearer in self._bearers.values() if bearer is not None}
        for nut in self._of_kind("nut"):
            if nut not in borne and (rod := self._rod_in(nut)) is not None:
                yield rod, nut, NUT_ON_THREAD
        for insert in self._of_kind("insert"):
            if insert in self.shapes and (host := self._host(insert, self.shapes[insert])) is not None:
                yield host, insert, INSERT_IN_HOLE
        for pin in self._of_kind("pin", "rivet"):
            is_named = self._named[pin].kind in ("pin", "rivet") or pin in self._given
            if is_named and pin in self.shapes and (tight := self._tight(pin, self.shapes[pin].shank)):
                yield pin, max((passage.part for passage in tight), key=self._diagonal), DOWEL_IN_HOLE

    def _measure(self) -> None:
        shapes = Measurer()
        for part, surface in enumerate(self._around.surfaces):
            self._deadline.check()
            if shape := shapes.of(surface):
                self.shapes[part] = shape
            if part in self._given:
                self._take_as_given(part, stated(self._given[part]))
            elif shape and (fastener := by_shape(shape, self._named[part])):
                self.fasteners[part] = fastener

    def _take_as_given(self, part: int, given: Stated) -> None:
        if given.kind is None:
            return
        shape = self.shapes.get(part)
        found = described(given.kind, shape, given) if shape else self._boxed(part, given)
        found = replace(found, thread=given.thread or found.thread, head=given.head or found.head)
        found = replace(found, diameter=found.thread.diameter) if found.thread else found
        self.fasteners[part] = replace(found, drive=given.drive, drive_is_assumed=False) if given.drive else found

    def _settle_shank(self, part: int) -> None:
        """A plain headed pin is a screw if a nut sits on it, and a plain rod is a pin if it fits its hole."""
        shape = self.shapes[part]
        if not self._is_open(part):
            return
        if could_be_screw(shape):
            passed = self.passed(part)
            if len(passed) > 1 and passed[-1] in self._tight(part, _CORE_HOLES[1] * shape.shank):
                last, is_tight = passed[-1].part, passed[-1] in self._tight(part, shape.shank)
                if self._kind(last) in _THREADED or (
                    is_tight and self._nut_outline(last, part) in ("square", "hexagon")
                ):
                    self.fasteners[part] = described("screw", shape, self._named[part])
        elif could_be_pin(shape) and len(self._tight(part, shape.shank)) > 1:
            self.fasteners[part] = described("pin", shape, self._named[part])

    def _bearer(self, screw: int) -> Passage | None:
        """The nut on a screw, or else the last hole that its thread fills."""
        if screw not in self.shapes:
            return None
        shape, fastener, passed = self.shapes[screw], self.fasteners[screw], self.passed(screw)
        nuts = [each for each in passed if self._kind(each.part) in _THREADED or self._is_named_nut(each.part, screw)]
        nuts = nuts or [each for each in passed if self._is_open(each.part) and self._is_insert(each.part, screw)]
        if nuts := [each for each in nuts if each.radius <= _CORE_HOLES[1] * fastener.diameter / 2]:
            return nuts[0]
        tight = [each for each in self._tight(screw, fastener.diameter, NOMINAL) if self._kind(each.part) != "washer"]
        if tight and (tight[-1] is passed[-1] or tight[-1].end > (shape.head_height + shape.length) / 2):
            return tight[-1]
        if passed and fastener.thread is None:  # no standard says whether this is its core
            is_core = _CORE_HOLES[0] < 2 * passed[-1].radius / shape.shank <= _CORE_HOLES[1]
            return passed[-1] if is_core and shape.width >= 2.8 * passed[-1].radius else None
        return None

    def _corrected_bearer(self, screw: int) -> Passage | None:
        """As the project's rules have it. `holds` leaves them aside, since a plan's check has only the meshes."""
        names, rules, found = self._assembly.names, self._assembly.rules, self._bearers[screw]
        declared = {other for screws, others in rules.threads if names[screw] in screws for other in others}
        if meant := [passage for passage in self.passed(screw) if names[passage.part] in declared]:
            return meant[-1]
        pairs = [pair for each in rules.loose for pair in (each, each[::-1])]
        is_loose = found and any(names[screw] in ones and names[found.part] in others for ones, others in pairs)
        return None if is_loose else found

    def _settle_bearer(self, screw: int, part: int) -> None:
        """A small part that bears a thread is a nut or an insert."""
        fastener, outline = self.fasteners[screw], self._nut_outline(part, screw)
        if self._kind(part) in _THREADED and part not in self._given:
            self.fasteners[part] = replace(self.fasteners[part], thread=fastener.thread, diameter=fastener.diameter)
        if not self._is_open(part) or fastener.head == "headless":  # what a set screw sits in is a collar or a hub
            return
        named, axis = self._named[part], self.shapes[screw].axis
        if outline is None and not self._is_named_nut(part, screw):
            return
        start, end = self._around.surfaces[part].span(axis)
        self.fasteners[part] = fastener_on(
            Axis(axis.at(start), axis.direction),
            "insert" if outline == "insert" or named.kind == "insert" else "nut",
            diameter=fastener.diameter,
            length=end - start,
            thread=fastener.thread,
            head=None if outline == "insert" else named.head or outline,
            drive="spanner" if outline in ("hexagon", "square") else None,
        )

    def _settle_the_rest(self) -> None:
        """Nuts and inserts without a screw: those like one that has a screw, and those that a name or a rod shows."""
        known = {self._likeness(part): part for part in self._of_kind(*_THREADED)}
        for part in filter(self._is_open, range(len(self._named))):
            named, shape = self._named[part], self.shapes.get(part)
            if (twin := known.get(self._likeness(part)) if known else None) is not None:
                own = self._boxed(part, Stated("nut")) if shape is None else described("nut", shape, named)
                self.fasteners[part] = replace(self.fasteners[twin], top=own.top, axis=own.axis)
            elif named.kind in (*_THREADED, "circlip") and self._diagonal(part) < 8 * _nominal(named):
                self.fasteners[part] = self._boxed(part, named)
            elif shape and shape.bore and shape.hexagonal.mean() > 0.35 and shape.length < shape.width < 3 * shape.bore:
                nut = described("nut", shape, named)
                if self._rod_in(part, nut, _NO_CLEARANCE) is not None:
                    self.fasteners[part] = nut

    def _nut_outline(self, part: int, screw: int) -> str | None:
        """One of the heads of a nut, or `insert`. None for a part that is too large to be either."""
        axis, shape = self.shapes[screw].axis, self.shapes.get(part)
        diameter = self.fasteners[screw].diameter if screw in self.fasteners else self.shapes[screw].shank
        local = axis.local(self._around.surfaces[part].part.vertices)
        height, reach = np.ptp(local[:, 2]) / diameter, np.hypot(*local[:, :2].T).max() / diameter
        if shape is not None and reach < 1.3 and abs(shape.axis.direction @ axis.direction) > 0.99:
            if shape.hexagonal.mean() > 0.35:
                return "hexagon" if height < 1.7 else None
            if shape.profile.narrowest.mean() > 0.85 * shape.profile.widest.mean():
                if shape.bore and height < 3 and self._host(part, shape) is not None:
                    return "insert"
                return "sleeve" if not shape.bore and shape.head_stations and height < 12 else None
        if height > 1.7 or reach > 3.2:
            return None
        start, end = self._around.surfaces[part].span(axis)
        profile = self._around.surfaces[part].profile(axis, (start, end), 8)
        if profile.outer.max(axis=0).min() > 1.4 * diameter:  # it is wide every way, as a plate is
            return None
        areas = (profile.outer**2).sum(axis=1)[1:-1]
        return "t-slot" if areas.min() < 0.8 * areas.max() else "square" if reach < 1.5 else None

    def _host(self, part: int, shape: Turned) -> int | None:
        """The part in whose hole an insert sits."""
        inside = self._around.passages(part, shape.axis, (0.0, shape.length), shape.width / 2)
        snug = [each for each in inside if each.radius <= 0.53 * shape.width]
        return next((each.part for each in snug if each.end - each.start > 0.5 * shape.length), None)

    def _pocket(self, nut: int, screw: int) -> int | None:
        if self._kind(nut) == "insert" and nut in self.shapes:
            return self._host(nut, self.shapes[nut])
        if self.fasteners[nut].head == "sleeve":
            return None
        axis, surface = self.shapes[screw].axis, self._around.surfaces[nut]
        corner = float(np.hypot(*axis.local(surface.part.vertices)[:, :2].T).max())
        return self._around.pocket(nut, axis, surface.span(axis), 0.995 * corner, but={screw})

    def _rod_in(self, part: int, nut: Fastener | None = None, widest: float = _CORE_HOLES[1]) -> int | None:
        """The part whose round shank fills a nut."""
        nut = nut or self.fasteners[part]
        axis, span = Axis(np.array(nut.top), np.array(nut.axis)), (0.0, nut.length)
        bore = float(np.median(self._around.surfaces[part].profile(axis, span, 8).bore))
        for other, profile in self._around.profiles(part, axis, span, bore).items() if 0 < bore < np.inf else ():
            fills = (widest * profile.widest >= bore) & (profile.widest < 1.45 * bore)
            if (fills & (profile.narrowest > 0.7 * profile.widest)).sum() * profile.step > 0.3 * nut.length:
                return other
        return None

    def passed(self, shank: int) -> list[Passage]:
        """The parts round a shank, from its head on."""
        if shank not in self._passages and shank in self.shapes:
            shape = self.shapes[shank]
            span = (shape.head_height * (shape.head != "countersunk"), shape.length)
            self._passages[shank] = self._around.passages(shank, shape.axis, span, shape.shank / 2)
        return self._passages.get(shank, [])

    def _tight(self, shank: int, diameter: float, most: float = _NO_CLEARANCE) -> list[Passage]:
        return [passage for passage in self.passed(shank) if passage.radius <= most * diameter / 2]

    def _boxed(self, part: int, named: Stated) -> Fastener:
        """A fastener that is not turned. Its axis is the one through its middle along which it has a hole."""
        surface = self._around.surfaces[part]
        vertices = surface.part.vertices
        directions = np.linalg.eigh(np.cov(vertices.T))[1].T
        middle = (vertices @ directions.T).min(axis=0) / 2 + (vertices @ directions.T).max(axis=0) / 2
        axes = [Axis(middle @ directions, direction) for direction in directions]
        bores = [float(np.median(surface.profile(axis, surface.span(axis), 8).bore)) for axis in axes]
        bore, axis = next(((bore, axis) for bore, axis in zip(bores, axes) if 0 < bore < np.inf), (0.0, axes[0]))
        start, end = surface.span(axis)
        diameter = named.thread.diameter if named.thread else 2 * bore
        on = Axis(axis.at(start), axis.direction)
        kind = named.kind or "nut"
        return fastener_on(on, kind, diameter=diameter, length=end - start, thread=named.thread, head=named.head)

    def _is_insert(self, part: int, screw: int) -> bool:
        return part in self.shapes and self.shapes[part].is_knurled and self._nut_outline(part, screw) == "insert"

    def _is_named_nut(self, part: int, screw: int) -> bool:
        is_small = self._diagonal(part) < 8 * self.fasteners[screw].diameter
        return self._is_open(part) and self._named[part].kind in _THREADED and is_small

    def _is_open(self, part: int) -> bool:
        """Whether nothing has yet said what it is."""
        return part not in self.fasteners and self._given.get(part, "").strip().lower() != NO_FASTENER

    def _is_large(self, part: int | None) -> bool:
        """Not one of the spacers and bushes of which each screw of a pattern has its own."""
        return part is not None and not (part in self.shapes and self.shapes[part].bore > 0.3 * self.shapes[part].width)

    def _kind(self, part: int | None) -> str | None:
        return self.fasteners[part].kind if part in self.fasteners else None

    def _of_kind(self, *kinds: str) -> list[int]:
        return [part for part in sorted(self.fasteners) if self.fasteners[part].kind in kinds]

    def _diagonal(self, part: int) -> float:
        vertices = self._around.surfaces[part].part.vertices
        return 2 * float(np.linalg.norm(vertices - vertices.mean(axis=0), axis=1).max())

    def _likeness(self, part: int) -> tuple[int, int, str]:
        mesh = self._around.surfaces[part].part
        return len(mesh.vertices), len(mesh.faces), f"{self._diagonal(part):.3g}"


def _lies_before(passage: Passage, bearer: Passage) -> bool:
    """Also between two cheeks of the bearer, as the middle of a hinge does."""
    return passage.start < bearer.start or passage.end < bearer.end


def _nominal(named: Stated) -> float:
    return named.thread.diameter if named.thread else 0.005
