"""Make the bodies of a STEP product into products of their own, since the converter joins them into one mesh."""

from __future__ import annotations

from dataclasses import replace

from asap.formats.cad import limits
from asap.formats.cad.names import legible, listing
from asap.formats.cad.step_file import Reference, StepFile, references, text_of
from asap.formats.cad.step_products import SOLIDS, StepProduct, bodies_of, count_parts, new_product, place_within

_FACES_OF_A_BODY = 4  # an open surface with fewer is a construction aid
_PATCHES_OF_A_SKIN = 12  # unless there are more of those than this: some exporters write a body face by face


def part_bodies(file: StepFile, products: list[StepProduct]) -> list[str]:
    """Changes the file and the list, and returns warnings.

    The bodies of a product are parts if it also holds other products, or if there is no other.
    Otherwise they are one part, as the rings and balls of a bearing are.
    """
    is_lone = count_parts(products) == 1
    warnings, aids = [], []
    for product in list(products):
        bodies = bodies_of(file, product)
        solids = [body for body in bodies if file.kind(body) in SOLIDS]
        if not solids and not product.usages:
            continue
        patches = [body for body in bodies if body not in solids and _is_patch(file, body)]
        groups = [[body] for body in bodies if body not in patches]
        if len(patches) > _PATCHES_OF_A_SKIN:
            groups.append(patches)
        elif patches:
            _remove(file, product, patches)
            aids += [f"{_name(file, patch) or 'a surface'} in {product.type.name}" for patch in patches]
        if groups and (product.usages or (is_lone and len(groups) > 1)):
            if not product.usages:
                name = legible(product.type.name) or "it"
                warnings.append(f"{name} is one product with {len(groups)} solids; each is read as a part")
            limits.PARTS.check(len(groups))
            _remove(file, product, [body for group in groups for body in group])
            products += [_as_product(file, product, group, bodies[group[0]]) for group in groups]
    if aids:
        warnings.append(f"skipped, being construction surfaces: {listing(aids)}")
    return warnings


def _name(file: StepFile, body: Reference) -> str:
    return text_of(file.values(body)[0])


def _is_patch(file: StepFile, surface: Reference) -> bool:
    shells = references(file.values(surface)[1])
    if not all(file.kind(shell) == "OPEN_SHELL" for shell in shells):
        return False
    return sum(len(references(file.values(shell))) for shell in shells) < _FACES_OF_A_BODY


def _remove(file: StepFile, product: StepProduct, bodies: list[Reference]) -> None:
    gone = set(bodies)
    for shape in product.shapes:
        name, items, *rest = file.values(shape)
        if not gone.isdisjoint(references(items)):
            file.change(shape, [name, [item for item in items if item not in gone], *rest])


def _as_product(file: StepFile, owner: StepProduct, bodies: list[Reference], shape: Reference) -> StepProduct:
    type = replace(owner.type, name=_name(file, bodies[0]), number="", description="")
    product = new_product(file, type, bodies, like=shape)
    product.is_body = True
    place_within(file, owner, product)
    return product
