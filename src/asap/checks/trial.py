"""A step, as the checks see it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from asap.core.arrays import Array
from asap.core.transforms import from_pose
from asap.geometry.scene import Parts, Scene
from asap.model.plan import ArmStep, Plan, Reason, Step, Vice
from asap.paths.separations import ExtractionPath, Separation
from asap.skills.surroundings import Surroundings


@dataclass(frozen=True, eq=False)
class Insertion:
    """What a step does, whether it is stored in a plan or only being tried. Parts are indices into the scene."""

    groups: Sequence[Parts]
    paths: Sequence[Sequence[Array]]  # each group's displacements, ending in its place
    onto: Parts
    world_from_assembly: Array | None  # None without gravity, and while the product is taken apart by geometry alone
    held: Parts
    vice: Vice | None = None

    @property
    def moved(self) -> Parts:
        return frozenset().union(*self.groups)

    @staticmethod
    def of(step: Step, plan: Plan, scene: Scene) -> Insertion:
        return Insertion(
            groups=[scene.indices(move.parts) for move in step.moves],
            paths=[[from_pose(pose) for pose in move.path] for move in step.moves],
            onto=scene.indices(step.onto),
            world_from_assembly=from_pose(step.pose) if plan.gravity else None,
            held=scene.indices(step.held),
            vice=step.vice,
        )


@dataclass(frozen=True, eq=False)
class Trial:
    """A step that the search tries. Each check passes it on, with what that check has worked out."""

    way: Separation
    world_from_assembly: Array | None = None
    other_lines: Iterable[ExtractionPath] | None = (
        None  # further ways out for the one group; None if `way` is the only one
    )
    spare_hands: int = 0
    next_holds: Parts | None = None  # what the next step holds, if it has the same pose
    may_hold: int = 0  # how many parts the stability check may have held
    held: Parts = frozenset()  # so that nothing falls
    steadied: Parts = frozenset()  # further parts, so that the moved ones fit
    handles: Parts = frozenset()  # the parts by which the moved groups can be carried
    surroundings: Surroundings = field(default_factory=Surroundings)
    trip: ArmStep | None = None
    by_hand: Reason | None = None  # why the arm cannot do it
    vice: Vice | None = None

    @property
    def help(self) -> int:
        """How many things it asks of a person."""
        needs_a_hand = bool(self.may_hold or self.held or self.steadied)
        return int(needs_a_hand) + int(self.by_hand is not None)

    @property
    def insertion(self) -> Insertion:
        paths = [line.path for _, line in self.way.moves]
        return Insertion(
            self.way.groups, paths, self.way.staying, self.world_from_assembly, self.held | self.steadied, self.vice
        )

    def along(self, line: ExtractionPath) -> Trial:
        return replace(self, way=Separation([(self.way.moved, line)], self.way.staying))

    def keeping_lines(self, why_not: Callable[[Trial], Reason | None]) -> Trial | Reason:
        """With only the lines that pass a test; or, if none does, the reason against the first."""
        reason = why_not(self)
        if self.other_lines is None:
            return reason or self
        passing = (line for line in self.other_lines if why_not(self.along(line)) is None)
        if reason is None:
            return replace(self, other_lines=passing)
        line = next(passing, None)
        return reason if line is None else replace(self.along(line), other_lines=passing)
