"""`Skill`: one way in which the cell can take a task over from the operator."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

from asap.model.plan import OperatorAction, Plan
from asap.skills.workspace import Workspace


class Skill(ABC):
    action: ClassVar[OperatorAction]  # the kind of task that it takes over

    @abstractmethod
    def perform(self, work: Workspace, index: int) -> Plan | None:
        """The workspace's plan without that task in the step of this index; None if the skill cannot do it.

        The result is verified like any other plan, so a skill cannot make a wrong one pass.
        """
