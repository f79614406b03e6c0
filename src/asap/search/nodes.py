"""The nodes and edges of the disassembly tree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from asap.core.arrays import Array
from asap.geometry.scene import Parts
from asap.model.plan import ArmStep, Reason, Vice
from asap.paths.separations import Separation


@dataclass(frozen=True, eq=False)
class Removal:
    """An edge of the tree. Read backwards, it is an assembly step."""

    way: Separation
    world_from_assembly: Array | None = None  # None without gravity
    held: Parts = frozenset()
    turned: bool = False  # the next step on this group has another pose
    held_on: bool = False  # the hand that brings it holds it through the next step
    arm: ArmStep | None = None
    by_hand: Reason | None = None  # why the arm cannot do it
    inner: Sequence[Node] = ()  # the last node of each moved subassembly's own disassembly
    handles: Parts = frozenset()  # the part by which each moved group is carried
    clamped: Parts = frozenset()
    vice: Vice | None = None
    cautions: Sequence[str] = ()  # a fitter's habits that it breaks
    caution_help: int = 0  # what each of those counts as

    @property
    def own_help(self) -> int:
        """How many things a person has to do."""
        return self.turned + bool(self.held) + (self.by_hand is not None) + self.caution_help * len(self.cautions)

    @property
    def help(self) -> int:
        return self.own_help + sum(leaf.help for leaf in self.inner)


@dataclass(eq=False)
class Node:
    """The parts that are still together, and the branch that led there."""

    parts: Parts
    world_from_assembly: Array | None = None
    holds: Parts = frozenset()  # what `parts` need held in that pose
    parent: Node | None = None
    removal: Removal | None = None
    help: int = 0  # summed from the root
    reasons: dict[Parts, Reason] = field(default_factory=dict)  # why each group cannot come off

    def removals(self) -> list[Removal]:
        """The edges from here up to the root, which is assembly order."""
        node = self
        found = []
        while node.parent is not None and node.removal is not None:
            found.append(node.removal)
            node = node.parent
        return found

    def all_removals(self, subassemblies_first: bool = False) -> list[Removal]:
        """With those of the subassemblies: each just before it is joined, or else before all."""
        early, late = list[Removal](), list[Removal]()
        for removal in self.removals():
            for leaf in removal.inner:
                (early if subassemblies_first else late).extend(leaf.all_removals(subassemblies_first))
            late.append(removal)
        return early + late

    def leaves(self) -> list[Node]:
        """This node, and the last ones of all subassemblies."""
        return [self, *(leaf for removal in self.all_removals() for leaf in removal.inner)]
