"""Carry a STEP file's names past the converter, which keeps only some, and choose the best for each part."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace

from asap.formats.cad.names import best_name, chosen_name, has_code_page, is_chosen, printable, without_instance_number
from asap.formats.cad.scene import Branch, FormatError, Occurrence
from asap.formats.cad.step_file import StepFile
from asap.formats.cad.step_instances import MIRRORED, UNREAD_MIRROR
from asap.formats.cad.step_products import StepProduct, Usage

# What exporters write in place of an instance's name.
_NOT_A_NAME = re.compile(
    r"[\d\W_]*|(next )?assembly (relationship|usage).*|(instance|occurrence|item|link|id|ref)( id)?[ _#:.-]*\d*"
    r"|.*\.(prt|asm|sldprt|sldasm|ipt|iam|catpart|catproduct)\b.*",
    re.IGNORECASE,
)


class Names:
    """Replaces each name in the file with a tag, and finds the products again by the tags on converted nodes."""

    def __init__(self, file: StepFile, products: list[StepProduct], mirrored: set[int]) -> None:
        self._tagged: dict[str, tuple[Usage | None, StepProduct]] = {}
        self._mirrored = mirrored
        self._branches: dict[Branch, Branch] = {}
        for product in products:
            self._tag(file, product.entity, f"product {int(product.entity)}", None, product)
            for usage in product.usages:
                tag = f"{MIRRORED * (usage.entity in mirrored)}usage {int(usage.entity)}"
                self._tag(file, usage.entity, tag, usage, usage.product)
        self._labels = _instance_names([usage for product in products for usage in product.usages])
        self._unmeshed = [product for product in products if not product.usages]

    def restored(self, instances: list[Occurrence]) -> list[Occurrence]:
        """The converted instances, with their own names and trees."""
        named = [self._restored(instance) for instance in instances]
        seen = {self._tagged[node.name] for instance in instances for node in self._nodes(instance)}
        if self._mirrored and not any(usage and usage.entity in self._mirrored for usage, _ in seen):
            raise FormatError(UNREAD_MIRROR)
        meshed = {product for _, product in seen}
        placed = {product for usage, product in self._tagged.values() if usage}
        self._unmeshed = [product for product in self._unmeshed if product in placed and product not in meshed]
        return named

    def unmeshed(self) -> list[str]:
        """The products that have a place in the tree, and of which `restored` saw nothing."""
        return list(dict.fromkeys(product.type.name or "a part with no name" for product in self._unmeshed))

    def _tag(self, file: StepFile, entity: int, tag: str, usage: Usage | None, product: StepProduct) -> None:
        file.change(entity, [tag, tag, tag, *file.values(entity)[3:]])
        self._tagged[tag] = usage, product

    def _nodes(self, instance: Occurrence) -> list[Branch]:
        return [node for node in instance.lineage if node.name in self._tagged]

    def _restored(self, instance: Occurrence) -> Occurrence:
        nodes = self._nodes(instance)
        if not nodes:  # a shape that belongs to no product
            return replace(instance, lineage=())
        line = [self._tagged[node.name] for node in nodes]
        for node, (usage, product) in zip(nodes[:-1], line):
            self._branches.setdefault(node, Branch(self._own_name(usage, product) or product.type.name, product.type))
        name, type = self._own_name(*line[-1]), line[-1][1].type
        # A part that has a node to itself, as a body or a linked file does, is what that node says.
        for usage, holder in reversed(line[:-1]):
            if len(holder.usages) > 1:
                break
            is_same = not name or name == holder.type.name
            if is_same and (better := self._own_name(usage, holder)):
                number = holder.type.number if type.number in ("", type.name) else type.number
                type = replace(type, name=holder.type.name, number=number)
                name = better
        former = _former_name(line)
        lineage = tuple(self._branches[node] for node in nodes[:-1])
        return replace(instance, name=name or former, lineage=lineage, type=type, former_name=former)

    def _own_name(self, usage: Usage | None, product: StepProduct) -> str:
        """The instance's name if the designer gave it one, or else the product's. Empty if neither was chosen."""
        label = self._labels.get(usage, "") if usage else ""
        if not is_chosen(product.type.name):
            return without_instance_number(label) or chosen_name([product.type.description, product.type.number])
        stem, own = _letters(without_instance_number(label)), _letters(product.type.name)
        is_automatic = stem in own or _letters(label).rstrip("0123456789") in own
        return printable(product.type.name) if is_automatic else label


def _instance_names(usages: list[Usage]) -> dict[Usage, str]:
    """Those that tell something. They are descriptions or names, since an id is the exporter's own."""
    if not all("".join(name.split()).isprintable() or has_code_page(name) for u in usages for name in u.names):
        return {}  # one exporter writes stray memory here
    labels = {
        usage: chosen_name([name for name in map(printable, usage.names[:2]) if not _NOT_A_NAME.fullmatch(name)])
        for usage in usages
    }
    # `link_1` and `link_2` on different products are a count, and no names.
    stems = {usage: without_instance_number(label).rstrip("0123456789") for usage, label in labels.items()}
    products: dict[str, set[StepProduct]] = defaultdict(set)
    for usage, stem in stems.items():
        products[stem].add(usage.product)
    return {usage: label for usage, label in labels.items() if len(products[stems[usage]]) == 1}


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _former_name(line: list[tuple[Usage | None, StepProduct]]) -> str:
    """The first release took the product's name, or else the first name on the way up the tree."""
    nodes = [next(filter(str.strip, usage.names), "") if usage else product.type.name for usage, product in line]
    if line[-1][1].is_body:
        siblings = [usage.product for usage in line[-2][1].usages]
        if sum(sibling.is_body for sibling in siblings) == 1:
            return best_name(nodes[-2::-1])
        return best_name([line[-1][1].type.name, _former_name(line[:-1])])
    return best_name([line[-1][1].type.name, *reversed(nodes)])
