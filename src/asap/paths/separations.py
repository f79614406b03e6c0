"""What every rung of the path ladder gives back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asap.core.arrays import Array
from asap.core.transforms import apply, inverse, translation
from asap.geometry.scene import Parts, Scene

STANDOFF = 0.03  # of the product's longest side, between the hulls at the start


@dataclass(frozen=True, eq=False)
class ExtractionPath:
    """A way out: from the assembled place through the displacements of `lead`, then `length` along `direction`."""

    direction: Array
    length: float
    lead: Sequence[Array] = ()
    rise: Array | None = None  # a further displacement, clear of everything

    @property
    def start(self) -> Array:
        """Where the straight leg begins."""
        return self.lead[-1] if len(self.lead) else np.eye(4)

    @property
    def path(self) -> list[Array]:
        """The way in, ending at the assembled place."""
        out = translation(self.direction * self.length) @ self.start
        risen = [] if self.rise is None else [translation(self.rise) @ out]
        return [*risen, out, *self.lead[::-1], np.eye(4)]

    @staticmethod
    def through(path: Sequence[Array]) -> ExtractionPath:
        """From a way in whose first leg is straight."""
        last = path[0][:3, 3] - path[1][:3, 3]
        length = float(np.linalg.norm(last))
        return ExtractionPath(last / length if length else last, length, list(path[-2:0:-1]))


@dataclass(frozen=True, eq=False)
class Separation:
    """Groups that leave `staying` in one step. Their lines have equally long leads, and run in step."""

    moves: Sequence[tuple[Parts, ExtractionPath]]
    staying: Parts

    @property
    def groups(self) -> list[Parts]:
        return [group for group, _ in self.moves]

    @property
    def moved(self) -> Parts:
        return frozenset().union(*self.groups)

    def among(self, parts: Parts) -> Separation | None:
        """The way, when only `parts` are there. Taking parts away never blocks it, but other parts may."""
        moves = [(group & parts, line) for group, line in self.moves if group & parts]
        return (
            Separation(moves, self.staying & parts) if moves and self.staying & parts and parts <= self.parts else None
        )

    @property
    def parts(self) -> Parts:
        return self.moved | self.staying

    def seen_from(self, group: Parts) -> Separation:
        """The same relative motion, in which one of the moving groups stays."""
        paths = {moving: line.path for moving, line in self.moves}
        own = paths.pop(group)
        paths[self.staying] = [np.eye(4)] * len(own)
        seen = {moving: [inverse(a) @ b for a, b in zip(own, path)] for moving, path in paths.items()}
        return Separation([(moving, ExtractionPath.through(path)) for moving, path in seen.items()], group)


def line_out(scene: Scene, group: Parts, others: Parts, direction: Array, lead: Sequence[Array] = ()) -> ExtractionPath:
    """The line that goes on from `lead` until the hulls are well apart. Whether it is free is not tested."""
    points = scene.hull_points(group)
    rear = ((apply(lead[-1], points) if len(lead) else points) @ direction).min()
    front = scene.span(others, direction)[1] if others else rear
    return ExtractionPath(direction, float(max(front - rear, 0.0) + STANDOFF * scene.size), lead)
