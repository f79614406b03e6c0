"""The products of a STEP file: what each is called, what it holds, and which bodies it has."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace

from asap.formats.cad import limits
from asap.formats.cad.scene import FormatError
from asap.formats.cad.step_file import Reference, StepFile, Word, references, text_of
from asap.formats.cad.step_properties import with_properties
from asap.model.assembly import PartType

SOLIDS = ("MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP", "TESSELLATED_SOLID")
SURFACES = ("SHELL_BASED_SURFACE_MODEL", "TESSELLATED_SHELL")

_DEFINITIONS = ("PRODUCT_DEFINITION", "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS")


@dataclass(eq=False)
class StepProduct:
    definition: Reference
    entity: Reference  # its PRODUCT
    type: PartType
    shapes: list[Reference] = field(default_factory=list)  # its own representation first
    usages: list[Usage] = field(default_factory=list)
    is_body: bool = False  # we made it from one body of the product that holds it


@dataclass(frozen=True, eq=False)
class Usage:
    """One instance of a product in another."""

    entity: Reference
    product: StepProduct
    names: tuple[str, ...] = ()  # its description, name and id


def read_products(file: StepFile) -> list[StepProduct]:
    products = {number: _product(file, Reference(number)) for number in file.of_kind(*_DEFINITIONS)}
    for definition, type in with_properties(file, {number: p.type for number, p in products.items()}).items():
        products[definition].type = type
    _add_shapes(file, products)
    usages = file.of_kind("NEXT_ASSEMBLY_USAGE_OCCURRENCE")
    limits.NODES.check(len(usages))
    for number in usages:
        *names, parent, child = file.values(number)[:5]
        if parent in products and child in products:
            usage = Usage(Reference(number), products[child], tuple(map(text_of, reversed(names))))
            products[parent].usages.append(usage)
    return list(products.values())


def roots_of(products: list[StepProduct]) -> list[StepProduct]:
    """Those that nothing holds. A raw material is a product too, but has no shape."""
    used = {usage.product for product in products for usage in product.usages}
    return [product for product in products if product not in used and (product.shapes or product.usages)]


def count_parts(products: list[StepProduct]) -> int:
    """Refuses an assembly that is too large or too deep. A few kilobytes can describe billions of parts."""
    measured: dict[StepProduct, tuple[int, int]] = {}

    def measure(product: StepProduct, above: tuple[StepProduct, ...]) -> tuple[int, int]:
        """Its parts, and the levels below it."""
        if product in above:
            raise FormatError(f"product #{int(product.definition)} contains itself")
        limits.NESTING.check(len(above))
        if product.usages and product not in measured:
            parts, levels = zip(*(measure(usage.product, (*above, product)) for usage in product.usages))
            measured[product] = sum(parts), max(levels) + 1
            limits.PARTS.check(sum(parts))
            limits.NESTING.check(max(levels) + 1)
        return measured.get(product, (1, 0))

    counts = {product: measure(product, ())[0] for product in products}
    total = sum(counts[root] for root in roots_of(products))
    limits.PARTS.check(total)
    return total


def bodies_of(file: StepFile, product: StepProduct) -> dict[Reference, Reference]:
    """Each solid or surface, with the representation that holds it."""
    return {
        item: shape
        for shape in product.shapes
        for item in references(file.values(shape)[1])
        if file.kind(item) in (*SOLIDS, *SURFACES)
    }


def new_product(file: StepFile, type: PartType, items: list[Reference], like: Reference) -> StepProduct:
    """A product of these items, in a representation of the same kind and units as `like`."""
    application = file.add("APPLICATION_CONTEXT", "")
    entity = file.add("PRODUCT", "", "", "", [file.add("PRODUCT_CONTEXT", "", application, "mechanical")])
    formation = file.add("PRODUCT_DEFINITION_FORMATION", "", "", entity)
    stage = file.add("PRODUCT_DEFINITION_CONTEXT", "part definition", application, "design")
    product = StepProduct(file.add("PRODUCT_DEFINITION", "design", "", formation, stage), entity, type)
    _give_shape(file, product, items, like)
    return product


def place_within(file: StepFile, parent: StepProduct, child: StepProduct) -> None:
    """Make the child an instance in the parent, in the parent's own frame."""
    if not parent.shapes:
        _give_shape(file, parent, [], child.shapes[0])
    usage = file.add("NEXT_ASSEMBLY_USAGE_OCCURRENCE", "", "", "", parent.definition, child.definition, None)
    same_place = file.add("ITEM_DEFINED_TRANSFORMATION", "", "", _origin(file, child), _origin(file, parent))
    relation = file.add(
        "",
        Word(
            f"REPRESENTATION_RELATIONSHIP('','',#{int(child.shapes[0])},#{int(parent.shapes[0])})"
            f"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION(#{int(same_place)})SHAPE_REPRESENTATION_RELATIONSHIP()"
        ),
    )
    file.add("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION", relation, file.add("PRODUCT_DEFINITION_SHAPE", "", "", usage))
    parent.usages.append(Usage(usage, child))


def absorb(file: StepFile, other: StepFile, products: list[StepProduct]) -> None:
    """Take another file in, and renumber its products to match."""
    offset = file.absorb(other)
    for product in products:
        product.definition, product.entity = Reference(product.definition + offset), Reference(product.entity + offset)
        product.shapes = [Reference(shape + offset) for shape in product.shapes]
        product.usages = [replace(usage, entity=Reference(usage.entity + offset)) for usage in product.usages]


def _product(file: StepFile, definition: Reference) -> StepProduct:
    entity = file.values(file.values(definition)[2])[2]
    number, name, description = map(text_of, file.values(entity)[:3])
    name = name if name.strip() else number
    return StepProduct(definition, entity, PartType(name=name, number=number, description=description))


def _add_shapes(file: StepFile, products: dict[int, StepProduct]) -> None:
    """Bodies are often in a second representation, which is tied to the product's own."""
    tied: dict[Reference, list[Reference]] = defaultdict(list)
    for number in file.of_kind("SHAPE_REPRESENTATION_RELATIONSHIP"):
        one, other = file.values(number)[2:4]
        tied[one].append(other)
        tied[other].append(one)
    for number in file.of_kind("SHAPE_DEFINITION_REPRESENTATION"):
        property, shape = file.values(number)
        if file.kind(property) == "PRODUCT_DEFINITION_SHAPE" and (owner := file.values(property)[2]) in products:
            products[owner].shapes.append(shape)
    owned = {shape for product in products.values() for shape in product.shapes}
    for product in products.values():
        for shape in product.shapes:  # which grows as ties are followed
            product.shapes += [other for other in tied[shape] if other not in owned and other not in product.shapes]


def _give_shape(file: StepFile, product: StepProduct, items: list[Reference], like: Reference) -> None:
    kind = file.kind(like) if items else ""
    shape = file.add(kind or "SHAPE_REPRESENTATION", "", items, file.values(like)[2])
    property = file.add("PRODUCT_DEFINITION_SHAPE", "", "", product.definition)
    file.add("SHAPE_DEFINITION_REPRESENTATION", property, shape)
    product.shapes.append(shape)


def _origin(file: StepFile, product: StepProduct) -> Reference:
    zero, one = Word("0."), Word("1.")
    z, x = file.add("DIRECTION", "", [zero, zero, one]), file.add("DIRECTION", "", [one, zero, zero])
    origin = file.add("AXIS2_PLACEMENT_3D", "", file.add("CARTESIAN_POINT", "", [zero, zero, zero]), z, x)
    name, items, *rest = file.values(product.shapes[0])
    file.change(product.shapes[0], [name, [*items, origin], *rest])
    return origin
