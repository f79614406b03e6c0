"""What to call a group of parts that arrives as one item."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import takewhile

from asap.model.assembly import Assembly, Subassembly
from asap.model.plan import listed


def unit_node(assembly: Assembly, names: Sequence[str]) -> Subassembly | None:
    """The smallest subassembly that holds all these parts, if they are most of it."""
    lines = [assembly.parts[number].within for number in assembly.indices(names)]
    shared = [nodes[0] for nodes in zip(*lines) if len(set(nodes)) == 1]
    is_most = bool(shared) and 2 * len(names) > len(assembly.subassemblies[shared[-1].name])
    return shared[-1] if is_most else None


def unit_name(assembly: Assembly, names: Sequence[str]) -> str:
    """That of its subassembly, or else the words with which the names of all its parts begin."""
    if node := unit_node(assembly, names):
        return node.name
    shared = shared_words(names)
    return shared if sum(map(str.isalpha, shared)) >= 3 else f"the unit of {listed(list(names), 3)}"


def shared_words(names: Sequence[str]) -> str:
    """`arm` for `arm_red` and `arm_rubber`."""
    columns = zip(*(re.split(r"(?=[\W_])", name) for name in names))
    return "".join(words[0] for words in takewhile(lambda words: len(set(words)) == 1, columns))
