"""A plan, field for field as plan.json holds it. See docs/plan-format.md."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Literal

from asap.model.assembly import Assembly
from asap.model.cell import STORED_IF_SET, WorkCell
from asap.model.guidance import Guidance
from asap.model.tooling import GRIPPER

Pose = list[float]  # x, y, z, qx, qy, qz, qw
Status = Literal["solved", "partial", "no_plan", "timeout"]
Phase = Literal["approach", "reach", "lift", "transfer", "insert", "unwind", "push", "drive", "retreat", "return"]
TURNED_BY_HAND = "Whoever turns the product over between steps keeps its loose parts in place."
BY_THE_USER = "declared by the user"  # how the reason of such a joint begins, of whatever kind
RULE_SET = 3  # rises when a new rule would fail sound plans that were stored earlier
OperatorAction = Literal["turn_over", "hold", "place"]
JointKind = Literal["thread", "press_fit", "declared", "floating", "snug", "other"]
NOT_STORED = {"stored": "never"}  # marks a field that plan.json does without
PHASES: tuple[Phase, ...] = ("approach", "reach", "lift", "transfer", "insert", "retreat", "return")
CARRYING: tuple[Phase, ...] = ("lift", "transfer", "insert", "drive")
FREE: tuple[Phase, ...] = ("approach", "transfer", "return")  # far from all parts
ENTERING: tuple[Phase, ...] = ("insert", "push", "drive")  # a part passes others, or comes down on the table


def listed(names: list[str], most: int = 6) -> str:
    """Names for a message; a long list is cut."""
    return ", ".join(names) if len(names) <= most + 1 else f"{', '.join(names[:most])} and {len(names) - most} more"


@dataclass(frozen=True, kw_only=True)
class Move:
    parts: list[str]  # the hand holds the first
    path: list[Pose]  # displacements in the assembly frame, ending at identity


@dataclass(frozen=True, kw_only=True)
class Motion:
    """Arm positions at times from 0. The arm is at rest at both ends."""

    phase: Phase
    times: list[float]
    positions: list[list[float]]


@dataclass(frozen=True, kw_only=True)
class Bit:
    """What is in the screwdriver."""

    name: str
    radius: float
    bore: float = 0.0  # the radius of a socket's hollow, which a bolt's end may enter


@dataclass(frozen=True, kw_only=True)
class ToolChange:
    """The arm leaves something in a stand, or takes it from there. `tool` and `bit` are what it has afterwards."""

    stand: str  # a link of the cell
    tool: str
    bit: Bit | None = None


@dataclass(frozen=True, kw_only=True)
class ArmStep:
    """One arm's trip, or a stretch of one. The gripper closes after `reach` and `unwind`, and opens before
    `unwind` and `retreat`."""

    table_angle: float
    pickup: Pose  # cell from assembly frame, for the part as it waits
    grasp: Pose  # assembly frame from tool link
    width: float  # between the pads, on the part
    opening: float  # between the pads, before and after
    force: float  # of each pad
    motions: list[Motion]
    by: int = 1  # the arm's number
    part: str | None = None  # the one that it grips or pushes, if not the first that the step moves
    # The table need only be at its angle for the transfer. Until then, the arm keeps out of its way.
    table_turns_meanwhile: bool = field(default=False, metadata=STORED_IF_SET)
    # It runs in place of this trip's return and the next one's approach. Those two remain for a run that has stopped.
    shortcut: Motion | None = field(default=None, metadata=STORED_IF_SET)
    tool: str = field(default=GRIPPER, metadata=STORED_IF_SET)  # with any other, `width` and `opening` are 0
    bit: Bit | None = field(default=None, metadata=STORED_IF_SET)
    feeder: int | None = field(default=None, metadata=STORED_IF_SET)  # from 1; it also selects the driver's program
    change: ToolChange | None = field(default=None, metadata=STORED_IF_SET)  # made after `reach`; no part is touched
    steadies: bool = field(default=False, metadata=STORED_IF_SET)  # it keeps its part from turning with a fastener


@dataclass(frozen=True, kw_only=True)
class OperatorTask:
    action: OperatorAction
    parts: list[str]
    instruction: str


@dataclass(frozen=True, kw_only=True)
class Vice:
    """It stands on the table at the world's origin, and its jaws close along x."""

    opening: float
    width: float  # of the jaws, along y
    height: float  # of their tops


@dataclass(frozen=True, kw_only=True)
class NutPocket:
    """A square post on the table, in whose top a nut waits under its bolt. It is in the world frame."""

    x: float
    y: float
    half_width: float
    height: float


@dataclass(frozen=True, kw_only=True)
class Tightening:
    """How the moved fastener closes its thread."""

    tool: str
    turns: float
    torque: float | None = None  # N m
    mate: str = ""  # the part whose thread it meets
    clamps: list[str] = field(default_factory=list)
    counter_tool: str | None = None  # that keeps the mate from turning


@dataclass(frozen=True, kw_only=True)
class Step:
    onto: list[str]
    moves: list[Move]
    pose: Pose  # world from assembly frame; the table is z = 0
    held: list[str]
    arm: ArmStep | None = None
    operator: list[OperatorTask] = field(default_factory=list)
    scores: dict[str, float] = field(default_factory=dict)  # by the plan's objective
    before: list[ArmStep] = field(default_factory=list)  # turning the product over, and handing over
    after: list[ArmStep] = field(default_factory=list)  # pushing home, taking hold and letting go
    # m by which loose parts come to rest away from their modelled places, for those that settle anew in this step
    settles: dict[str, float] = field(default_factory=dict)
    clamped: list[str] = field(default_factory=list, metadata=STORED_IF_SET)  # in the vice; they cost no hand
    vice: Vice | None = field(default=None, metadata=STORED_IF_SET)
    fastening: Tightening | None = field(default=None, metadata=STORED_IF_SET)
    pattern: int | None = field(default=None, metadata=STORED_IF_SET)  # the same for the fasteners of one joint
    cautions: list[str] = field(default_factory=list, metadata=STORED_IF_SET)  # a fitter's habits that it breaks
    # The nut waits there, at the start of its path, and is drawn up as the screwdriver turns its bolt.
    pocket: NutPocket | None = field(default=None, metadata=STORED_IF_SET)
    fastener: str = field(default="", metadata=STORED_IF_SET)  # what the moved part is, as it is asked for at the store

    @property
    def moved(self) -> list[str]:
        return [name for move in self.moves for name in move.parts]

    @property
    def trips(self) -> list[ArmStep]:
        """All arm work, in order. One arm moves at a time."""
        return [*self.before, *([] if self.arm is None else [self.arm]), *self.after]


@dataclass(frozen=True, kw_only=True)
class Joint:
    """Two parts taken to hold together once both are in place."""

    parts: tuple[str, str]
    reason: str
    kind: JointKind = field(default="other", metadata=NOT_STORED)

    @property
    def is_assumed(self) -> bool:
        """Whether it is the user's word, or only needed for the product to stand, as opposed to detected."""
        return self.kind in ("declared", "floating", "snug") or self.reason.startswith(BY_THE_USER)

    def __str__(self) -> str:
        return f"{' and '.join(self.parts)} hold together: {self.reason}."


@dataclass(frozen=True)
class Reason:
    """Why a part cannot be the last one on. `parts` are those that block it, or that fall."""

    check: str  # the name of a check: path, table, stability, grasp or arm
    text: str
    parts: list[str] = field(default_factory=list)
    places: list[list[float]] = field(default_factory=list)  # where they block it, in the assembly frame


@dataclass(frozen=True)
class PlanFault:
    """Something that is wrong with a plan."""

    step: int | None  # an index into its steps; None if it is in no single one
    reason: Reason

    def __str__(self) -> str:
        return self.reason.text if self.step is None else f"step {self.step + 1}: {self.reason.text}"


@dataclass(frozen=True, kw_only=True)
class Failure:
    summary: str
    stuck: dict[str, Reason] = field(default_factory=dict)
    removed: list[str] = field(default_factory=list)  # what did come off, in that order
    hints: list[str] = field(default_factory=list)
    ran_out_of_time: bool = field(default=False, compare=False, metadata=NOT_STORED)


@dataclass(frozen=True, kw_only=True)
class Fixture:
    """A wall round a pocket: a tray on the bench, or a nest on the table. Its frame has that surface at z = 0."""

    kind: Literal["tray", "nest"]
    parts: list[str]
    pose: Pose  # its frame from the assembly frame; x and y are the cell's for a tray, and the world's for a nest
    pocket: list[tuple[float, float]]  # convex, anticlockwise
    depth: float


@dataclass(frozen=True, kw_only=True)
class Rating:
    """How good a plan is, by the objective that it was searched for."""

    name: str
    scores: dict[str, float]
    proven: bool  # the search ran to its end, so it has no better plan


@dataclass(frozen=True, kw_only=True)
class PlanData:
    status: Status
    gravity: bool
    hands: int
    tolerance: float
    steps: list[Step]
    preassembled: list[list[str]] = field(default_factory=list)
    friction: float = 0.5
    density: float = 2700.0
    masses: dict[str, float] = field(default_factory=dict)  # kg, of the parts that do not have `density`
    base: str | None = None
    fixed: list[str] = field(default_factory=list)  # further parts that are fixed to the table once in place
    before: list[tuple[str, str]] = field(default_factory=list)  # the first of each may not go on after the second
    stability: str = "statics"  # how it was judged, as the option of that name
    overlaps: list[tuple[str, str]] = field(default_factory=list)  # pairs that the user lets lie deep in each other
    joints: list[Joint] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    failure: Failure | None = None
    evaluations: int = 0
    objective: Rating | None = None
    fixtures: list[Fixture] = field(default_factory=list)
    rule_set: int = 1  # the rules that it was made under, and is checked by; new plans have `RULE_SET`
    # Whether each pair of parts has its own, finer tolerance, from its tessellation; `tolerance` is then the most.
    local_tolerance: bool = False
    bought_in: list[list[str]] = field(default_factory=list)  # those of `preassembled` that asap itself recognised
    guidance: Guidance = field(default=Guidance(), metadata=STORED_IF_SET)


@dataclass(frozen=True, kw_only=True)
class Plan(PlanData):
    """How to build a product, or why that cannot be done.

    Its fields, and those of its steps, are the keys that docs/plan-format.md explains. Start with these.

    Attributes:
        status: `solved`; `partial`, if the steps are valid but some parts could not be separated; `no_plan`; or
            `timeout`.
        steps: In the order of assembly. Besides its keys, a step has `moved`, the names of the parts that it brings,
            and `trips`, all work of the arms in order.
        failure: None if the plan is solved. Otherwise its `summary` says why not, and its `hints` what may help.
        assumptions: A sentence for each thing that the plan relies on.
        assembly: The parts and their meshes, in place of the key `parts`.
        cell: The robot's cell, or None if the plan is for a person.
        operator_steps: How many tasks a robot plan leaves to a person.
    """

    assembly: Assembly = field(repr=False)
    cell: WorkCell | None = field(default=None, repr=False)

    @property
    def operator_steps(self) -> int:
        return sum(len(step.operator) for step in self.steps)


def fixed_parts(plan: PlanData) -> list[str]:
    return plan.fixed if plan.base is None else [plan.base, *plan.fixed]


StrPath = str | os.PathLike[str]
