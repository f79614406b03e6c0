"""What a user can ask of the planner."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from asap.core.errors import InputError
from asap.model.rules import Rules

if TYPE_CHECKING:  # it imports NumPy, and `asap --help` should not
    from asap.model.plan import StrPath

METHODS = ("auto", "statics", "simulation")  # of judging stability
NETWORKS = ("gnn", "past", "rap")  # the first two are orders; the last serves the objective robust
NO_WEIGHTS = "none"
OBJECTIVES = ("time", "first", "effort", "quality", "robust")
UP_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1), "-x": (-1, 0, 0), "-y": (0, -1, 0), "-z": (0, 0, -1)}


class _Default(float):
    """A number that the caller did not give, and that a project file may therefore set."""


class _DefaultCount(int):
    """A count that the caller did not give."""


FRICTION, DENSITY, HANDS = _Default(0.5), _Default(2700.0), _DefaultCount(2)


@dataclass(frozen=True, kw_only=True)
class Options:
    """What to plan for, and how. The fields match the flags in docs/commands.md#plan.

    Where a project file has the same setting, a value that is given here overrides it.

    Args:
        units: The unit of the file's coordinates: `mm`, `cm`, `m` or `in`. It overrides what the file says.
        gravity: Whether the product has to stand after each step. If not, only the paths are planned.
        hands: The most hands that a step may need: one for each group that moves, and one for each part that is
            held. If you give it, a vice is used only where no order stands without one.
        base: A part that is fixed to the table. It goes first and needs no hand, and the product is never turned.
        up: The axis of the CAD that stays up: `x`, `y`, `z`, `-x`, `-y` or `-z`. By default, asap chooses the poses.
        friction: The coefficient of friction between parts, and on the table.
        density: In kg/m³, for the parts to which a project file gives none. If you give it, the CAD's materials
            are ignored.
        joints: Pairs of names of parts that hold together once in place, because they are screwed, glued or pressed.
        loose: Pairs of names of parts that do not hold together, whatever asap detects.
        detect_joints: Whether asap looks for screws and press fits itself. If not, only declared joints hold.
        stability: How to judge whether parts stand: `statics`, `simulation`, or `auto`, which simulates only where
            statics is unsure.
        search: How to search the tree of orders: `dfs`, which is depth first, or `beam`.
        order: Which part to try taking off first: `outside-in`, `volume`, `contacts` or `random`; or the choice of
            the network `gnn` or `past`. See docs/learning.md.
        objective: What makes one plan better than another: `time`, `first`, `effort`, `quality` or `robust`. See
            docs/objectives.md.
        weights: A file of weights for the network that `order` or `objective` uses, in place of the shipped one.
            With the text `none`, `robust` uses the simulator alone.
        budget: The most evaluations that the search may make. One evaluation tries to take one part off, in one pose.
            By default, it grows with the number of parts.
        robot: Also plan grasps and arm motion, in the shipped cell unless `cell` is given.
        cell: The path of a cell file, which implies `robot`. See docs/cell-file.md.
        timeout: The seconds after which planning stops, and gives the best plan so far.
        seed: For all random choices, such as grasp samples and the arm's detours.
        jobs: How many threads to use. By default, one for each core. The plan does not depend on it.
        cache: A folder in which to keep work, for when the product is planned again. See docs/cache.md.
        tolerance: How far a moving part may cut into another, in metres; the flag takes millimetres. By default,
            each pair of parts has its own.
        overlaps: Pairs of names of parts that go together, although they lie deep in each other in the CAD.
        vice: Whether the main part may be clamped in a vice.

    Raises:
        InputError: A value is out of range, or a robot is asked for without gravity.
    """

    units: str | None = None
    gravity: bool = True
    hands: int = HANDS
    base: str | None = None
    up: str | None = None
    friction: float = FRICTION
    density: float = DENSITY
    joints: Sequence[tuple[str, str]] = ()
    loose: Sequence[tuple[str, str]] = ()
    detect_joints: bool = True
    stability: str = "auto"
    search: str = "dfs"
    order: str = "outside-in"
    objective: str = "time"
    weights: StrPath | None = None
    budget: int | None = None
    robot: bool = False
    cell: StrPath | None = None
    timeout: float | None = None
    seed: int = 0
    jobs: int | None = None
    cache: StrPath | None = field(default=None, repr=False)  # a batch tells options apart by their repr
    tolerance: float | None = None
    overlaps: Sequence[tuple[str, str]] = ()
    vice: bool = True

    def __post_init__(self) -> None:
        for name, least in (("hands", 1), ("budget", 1), ("jobs", 1), ("seed", 0), ("friction", 0)):
            value = getattr(self, name)
            if value is not None and not least <= value < math.inf:
                raise InputError(f"--{name} must be {least} or more, not {value}")
        for name in ("density", "timeout"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"--{name} must be more than 0, not {value}")
        if self.tolerance is not None and not 0 < self.tolerance < math.inf:
            raise InputError(f"--tolerance must be more than 0, not {self.tolerance * 1e3:g} mm")
        if self.up is not None and self.up not in UP_AXES:
            raise InputError(f"--up must be one of {', '.join(UP_AXES)}, not {self.up!r}")
        if self.stability not in METHODS:
            raise InputError(f"--stability must be one of {', '.join(METHODS)}, not {self.stability!r}")
        if self.objective not in OBJECTIVES:
            raise InputError(f"--objective must be one of {', '.join(OBJECTIVES)}, not {self.objective!r}")
        if not self.gravity and self.uses_robot:
            raise InputError("a robot works under gravity: leave out --no-gravity, or --robot and --cell")

    def filled_in(self, rules: Rules) -> Options:
        """These options, with a project file's settings where none were given."""

        def chosen(own: float, theirs: float | None) -> float:
            return theirs if theirs is not None and isinstance(own, _Default) else own

        friction, density = chosen(self.friction, rules.friction), chosen(self.density, rules.density)
        return replace(self, up=self.up or rules.up, friction=friction, density=density)

    @property
    def leaves_density_open(self) -> bool:
        """Whether each part has the density of its own material, where that is known."""
        return isinstance(self.density, _Default)

    @property
    def leaves_hands_open(self) -> bool:
        """Whether a vice may be used wherever it saves time, and not only where no order stands without one."""
        return isinstance(self.hands, _DefaultCount)

    @property
    def improves(self) -> bool:
        """Whether a stage of its own looks for a better plan than the first."""
        return self.objective not in ("time", "first")

    @property
    def uses_robot(self) -> bool:
        return self.robot or self.cell is not None


def name_pairs(texts: list[str] | None) -> list[tuple[str, str]]:
    """Split A:B at its middle colon, so that names such as `bolt:1` work too."""
    pairs = []
    for text in texts or []:
        pieces = text.split(":")
        if len(pieces) % 2:
            raise InputError(f"expected two part names as A:B, not {text!r}")
        pairs.append((":".join(pieces[: len(pieces) // 2]), ":".join(pieces[len(pieces) // 2 :])))
    return pairs
