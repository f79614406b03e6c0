"""A product with its options and rules, made ready for planning or for statics."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from asap.core.deadline import Deadline
from asap.core.errors import InputError
from asap.core.groups import connected_groups
from asap.formats.project_file import read_assembly
from asap.formats.project_rules import require_consistent, with_flags
from asap.geometry.flaws import copies
from asap.geometry.scene import MOST_TOLERANCE, Parts, Scene
from asap.model.assembly import Assembly
from asap.model.cache import NO_CACHE, Cache
from asap.model.options import Options
from asap.model.plan import Joint, StrPath, listed
from asap.model.rules import Names, Rules
from asap.physics.statics.stability import Statics
from asap.recognition.bought_in import find_bought_in
from asap.recognition.clusters import touching_groups
from asap.recognition.joints import fastening_of, joint_indices
from asap.recognition.overlaps import unexplained_overlaps
from asap.recognition.precedence import Precedence
from asap.search.constraints import Constraints

_MOST_SIMULATION = 400  # for a search with no --timeout: a few seconds
_LEAST_TOLERANCE = 1e-5  # of the product's longest side


def _scene_of(assembly: Assembly, tolerance: float | None, cache: Cache) -> Scene:
    least, most = (share * float(assembly.size.max()) for share in (_LEAST_TOLERANCE, MOST_TOLERANCE))
    if tolerance is not None and not least <= tolerance <= most:
        raise InputError(
            f"--tolerance must be from {least * 1e3:.3g} to {most * 1e3:.3g} mm for a product of this size, "
            f"not {tolerance * 1e3:g}"
        )
    return Scene(assembly, tolerance, cache, local_tolerance=tolerance is None)


class Problem:
    """Making one reads the product, and raises `InputError` for names or rules that do not fit it."""

    def __init__(
        self, product: StrPath | Assembly, options: Options, deadline: Deadline, cache: Cache = NO_CACHE
    ) -> None:
        assembly = product if isinstance(product, Assembly) else read_assembly(product, options.units, deadline)
        if not assembly.parts or len(set(assembly.names)) != len(assembly.parts):
            raise InputError("an assembly needs at least one part, and a different name for each")
        assembly, options = with_flags(assembly, options)  # a misspelt name is reported before any long work
        base = [] if options.base is None else [options.base]
        rules = replace(assembly.rules, fixed=list(dict.fromkeys(base + assembly.rules.fixed)))
        require_consistent(rules)

        self.options = options.filled_in(rules)
        self.deadline = deadline
        self.fixed = rules.fixed
        self.scene = scene = _scene_of(assembly, options.tolerance, cache)
        by_material = {part.name: part.type.density for part in assembly.parts if part.type.density}
        densities = (by_material if self.options.leaves_density_open else {}) | rules.densities
        volumes = {name: scene.solids[assembly.index(name)].bulk.volume for name in densities}
        self.masses = {name: volumes[name] * density for name, density in densities.items() if volumes[name] > 0}
        self.masses |= rules.masses
        scene.weigh(self.options.density, self.masses)
        self.declared = [unit for group in rules.preassembled for unit in self._bought_as(group, rules)]
        with scene.preparing(options.jobs):
            self.bought_in = find_bought_in(assembly, fastening_of(scene, deadline))
        self.declared += [unit.parts for unit in self.bought_in]  # they arrive joined, as if the user had said so
        scene.assumptions += [unit.assumption(assembly) for unit in self.bought_in]
        before = [(assembly.index(a), assembly.index(b)) for a, b in rules.before]
        self.constraints = Constraints(scene.indices(rules.fixed), assembly.index(base[0]) if base else None, before)

    def _bought_as(self, names: Names, rules: Rules) -> list[Parts]:
        """A pattern such as "bearing*" may match several units. Parts that are listed by name stay one."""
        parts = self.scene.indices(names)
        units = touching_groups(self.scene, parts) if names in rules.by_pattern else [parts]
        if len(units) > 1:
            note = f"{listed(names)} do not all touch, so they arrive as {len(units)} units, not as one."
            self.scene.assumptions.append(note)
        return [unit for unit in units if len(unit) > 1]

    @cached_property
    def allowed_overlaps(self) -> set[Parts]:
        """The pairs that the user vouches for, as overlapping or as holding together."""
        rules, indices = self.scene.assembly.rules, self.scene.indices
        named = [
            (a, b) for ones, others in (*rules.overlaps, *rules.joints, *rules.threads) for a in ones for b in others
        ]
        return {indices(pair) for pair in (*named, *self.options.overlaps, *self.options.joints)}

    @property
    def vouched_for(self) -> list[Parts]:
        """Groups of parts that belong together by the user's word, however they lie."""
        return [*self.declared, *self.allowed_overlaps, self.constraints.fixed]

    @cached_property
    def buried(self) -> list[Parts]:
        """Pairs that lie so deep in each other that nobody could put them together as drawn. They stay joined."""
        return unexplained_overlaps(self.scene, [*self.declared, *self.copies], self.allowed_overlaps)

    @cached_property
    def copies(self) -> list[Parts]:
        """Parts that were exported twice. No motion parts them, so they are handled as one."""
        return [group for group in copies(self.scene.solids) if not any(group <= each for each in self.declared)]

    @property
    def units(self) -> list[Parts]:
        """Parts, and groups that are never taken apart."""
        groups = [*self.declared, *self.copies, *self.buried]
        return connected_groups(self.scene.everything, lambda part: set().union(*(g for g in groups if part in g)))

    @cached_property
    def precedence(self) -> Precedence:
        return Precedence(self.scene, self.units if self.options.detect_joints else [self.scene.everything])

    def statics(
        self,
        joints: list[Joint],
        units: Sequence[Parts],
        most_bodies: float = math.inf,
        clamped: Parts = frozenset(),
        wary: bool = False,
    ) -> Statics:
        """If `wary`, what statics cannot settle counts as falling, where it would otherwise be simulated."""
        pairs = joint_indices(self.scene, joints) + [pair for unit in units for pair in pairwise(sorted(unit))]
        options = self.options
        return Statics(
            self.scene,
            options.friction,
            pairs,
            self.constraints.fixed | clamped,
            self.deadline,
            "statics" if wary and options.stability == "auto" else options.stability,
            most_bodies,
            most_simulation=_MOST_SIMULATION if most_bodies < math.inf and options.timeout is None else math.inf,
        )
