"""Whether parts stay above the table on their way in."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from asap.checks.check import Check
from asap.checks.path import heights
from asap.checks.trial import Insertion, Trial
from asap.core.arrays import Array
from asap.core.transforms import along_path
from asap.geometry.motions import is_straight
from asap.geometry.scene import Parts
from asap.model.plan import Reason


class TableCheck(Check):
    name = "table"
    position = 10

    def applies(self) -> bool:
        return self.plan.gravity

    def faults(self, step: Insertion) -> Iterator[Reason]:
        assert step.world_from_assembly is not None
        tolerance = self.scene.tolerance
        standing = [(step.onto, [np.eye(4)])] if step.onto else []
        for group, path in [*zip(step.groups, step.paths), *standing]:
            depth = self._depth(group, path, step.world_from_assembly, 5 * tolerance)
            if depth > tolerance:
                names = self.scene.named(group)
                yield Reason(self.name, f"{', '.join(names)} goes {depth * 1e3:.3g} mm through the table", names)

    def screen(self, trial: Trial) -> Trial | Reason:
        """It looks half as often, and allows half as much. Straight lines are only offered above the table."""
        pose = trial.world_from_assembly
        if pose is None or trial.other_lines is not None:
            return trial
        tolerance = self.scene.tolerance
        if any(self._depth(group, line.path, pose, 10 * tolerance) > tolerance / 2 for group, line in trial.way.moves):
            return Reason(self.name, "its way out leads through the table")
        return trial

    def _depth(self, group: Parts, path: Sequence[Array], world_from_assembly: Array, stride: float) -> float:
        """How far a group gets below the table's top."""
        instants = path if is_straight(path) else along_path(path, self.scene.hull_points(group), stride)
        parts = sorted(group)
        return -min(heights(self.scene, parts, instant, world_from_assembly[2])[0] for instant in instants)
