"""A product with its options and rules, made ready for planning or for statics."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, pairwise

from asap.formats.project_file import read_assembly
from asap.formats.project_rules import require_consistent
from asap.geometry.flaws import copies
from asap.geometry.scene import Parts, Scene
from asap.model.assembly import Assembly
from asap.model.cache import NO_CACHE, Cache
from asap.model.deadline import Deadline
from asap.model.errors import InputError
from asap.model.groups import connected_groups
from asap.model.options import Options
from asap.model.plan import Joint, StrPath
from asap.physics.joints import joint_indices
from asap.physics.statics import Statics
from asap.sequence.constraints import Constraints


class Problem:
    def __init__(
        self, product: StrPath | Assembly, options: Options, deadline: Deadline, cache: Cache = NO_CACHE
    ) -> None:
        assembly = product if isinstance(product, Assembly) else read_assembly(product, options.units, deadline)
        if not assembly.parts or len(set(assembly.names)) != len(assembly.parts):
            raise InputError("an assembly needs at least one part, and a different name for each")
        base = [] if options.base is None else [options.base]
        for name in chain(base, *options.joints, *options.loose):
            assembly.index(name)  # a misspelt name is reported before any long work
        rules = replace(assembly.rules, fixed=list(dict.fromkeys(base + assembly.rules.fixed)))
        require_consistent(rules)

        self.options, self.deadline, self.fixed = options.filled_in(rules), deadline, rules.fixed
        self.scene = scene = Scene(assembly, cache=cache)
        volumes = {name: scene.solids[assembly.index(name)].bulk.volume for name in rules.densities}
        self.masses = {name: volumes[name] * density for name, density in rules.densities.items()} | rules.masses
        scene.weigh(self.options.density, self.masses)
        self.declared = [scene.indices(group) for group in rules.preassembled]
        before = [(assembly.index(a), assembly.index(b)) for a, b in rules.before]
        self.constraints = Constraints(scene.indices(rules.fixed), assembly.index(base[0]) if base else None, before)

    @cached_property
    def copies(self) -> list[Parts]:
        """Parts that were exported twice. No motion parts them, so they are handled as one."""
        return [group for group in copies(self.scene.solids) if not any(group <= each for each in self.declared)]

    @property
    def units(self) -> list[Parts]:
        """Parts, and groups that are never taken apart."""
        groups = [*self.declared, *self.copies]
        return connected_groups(self.scene.everything, lambda part: set().union(*(g for g in groups if part in g)))

    def statics(self, joints: list[Joint], units: Sequence[Parts], most_bodies: float = math.inf) -> Statics:
        pairs = joint_indices(self.scene, joints) + [pair for unit in units for pair in pairwise(sorted(unit))]
        options = self.options
        return Statics(
            self.scene, options.friction, pairs, self.constraints.fixed, self.deadline, options.stability, most_bodies
        )
