"""STEP that is packed, or spread over several files, gathered into one file."""

from __future__ import annotations

import posixpath
import zlib
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from asap.core.deadline import Deadline
from asap.formats.cad import limits
from asap.formats.cad.names import listing
from asap.formats.cad.scene import STEP_SUFFIXES, FormatError, blaming, require_content
from asap.formats.cad.sources import Archive, Source, is_stray
from asap.formats.cad.step_file import StepFile, references, text_of
from asap.formats.cad.step_products import (
    StepProduct,
    absorb,
    bodies_of,
    count_parts,
    new_product,
    place_within,
    read_products,
    roots_of,
)
from asap.model.assembly import PartType


@dataclass(eq=False)
class Gathered:
    """One STEP file, which grows by those that it refers to. Nothing outside `source` is read."""

    source: Source
    deadline: Deadline
    file: StepFile = field(default_factory=StepFile)
    products: list[StepProduct] = field(default_factory=list)
    roots: dict[str, list[StepProduct]] = field(default_factory=dict)  # of each file that was read, by its name
    linked: set[str] = field(default_factory=set)  # the files that another refers to
    missing: list[str] = field(default_factory=list)
    _unpacked: int = 0

    def read(self, name: str, data: bytes) -> list[StepProduct]:
        """Take in a file of the source, and return its roots."""
        self.deadline.check()
        data = unpacked(data)
        self._unpacked += len(data)
        limits.UNPACKED_BYTES.check(self._unpacked)
        file = StepFile(data)
        products = read_products(file)
        links = _links(file, products)
        if self.roots:
            absorb(self.file, file, products)
        else:
            self.file = file
        self.products += products
        self.roots[name] = roots_of(products)
        for product, paths in links.items():
            self._follow(product, paths, posixpath.dirname(name))
        return self.roots[name]

    def read_member(self, name: str) -> list[StepProduct]:
        if name not in self.roots:
            with blaming(self.source.path / name):
                self.read(name, require_content(self.source.read(name)))
        return self.roots[name]

    def as_parts(self, names: list[str]) -> None:
        """Join files that hold one part each into one product. Each part is named after its file."""
        roots = {name: [root for root in self.roots[name] if root.shapes] for name in names}
        if assemblies := [name for name in names if len(roots[name]) > 1 or _parts_in(roots[name]) > 1]:
            found = listing([*assemblies, *(name for name in names if name not in assemblies)], 4)
            raise FormatError(f"it is not clear which of its files make the product; give the path of one: {found}")
        if empty := [name for name in names if not roots[name]]:
            raise FormatError(f"no solids or surfaces in {listing(empty)}")
        whole = new_product(self.file, PartType(), [], like=roots[names[0]][0].shapes[0])
        self.products.append(whole)
        for name in names:
            part = roots[name][0]
            place_within(self.file, whole, part)
            while part.usages:
                part = part.usages[0].product
            part.type = replace(part.type, name=PurePosixPath(name).stem)

    def _follow(self, product: StepProduct, paths: list[str], folder: str) -> None:
        name = next(filter(None, (self.source.find(guess) for path in paths for guess in _guesses(path, folder))), None)
        if name is None:
            self.missing.append(paths[0])
            return
        self.linked.add(name)
        for root in self.read_member(name):
            if root.shapes:
                place_within(self.file, product, root)


def linked_files(source: Source, files: dict[str, bytes]) -> list[str]:
    """The files of the source that these refer to, however indirectly."""
    gathered = Gathered(source, Deadline())
    for name, data in files.items():
        if name not in gathered.roots and (b"DOCUMENT" in data or not data.isascii()):
            gathered.read(name, data)
    return sorted(gathered.linked)


def unpacked(data: bytes) -> bytes:
    """A `.stpZ` is a ZIP archive of one file by the standard, and gzip by common practice."""
    if data.startswith(b"PK\x03\x04"):
        archive = Archive(data, Path())
        names = [name for name in archive.names() if not is_stray(name)]
        if len(names) != 1:
            raise FormatError(f"packed STEP holds one file, and this has {len(names)}; rename it to .zip")
        return archive.read(names[0])
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        most = min(limits.UNPACKED_BYTES.most, max(limits.FREE_EXPANSION, limits.EXPANSION.most * len(data)))
        text = zlib.decompressobj(wbits=31).decompress(data, most + 1)
    except zlib.error as error:
        raise FormatError(f"truncated, or not packed with gzip: {error}") from error
    limits.check_unpacked(len(text), len(data))
    return text


def _parts_in(products: list[StepProduct]) -> int:
    below = list(products)
    for product in below:  # which grows
        below += [usage.product for usage in product.usages if usage.product not in below]
    return count_parts(below)


def _links(file: StepFile, products: list[StepProduct]) -> dict[StepProduct, list[str]]:
    """The products whose shape is in another file, each with the paths that may mean that file."""
    paths = {document: [text_of(file.values(document)[0])] for document in file.of_kind("DOCUMENT_FILE", "DOCUMENT")}
    for number in file.of_kind("APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT"):
        name, _, source, documents = file.values(number)
        folder = text_of(file.values(source))
        for document in paths.keys() & references(documents):
            paths[document][:0] = [f"{folder}/{text_of(name)}"] * bool(folder) + [text_of(name), folder]
    documents_of: dict[int, list[int]] = defaultdict(list)
    for number in file.of_kind("APPLIED_DOCUMENT_REFERENCE", "CC_DESIGN_SPECIFICATION_REFERENCE"):
        document, _, items = file.values(number)
        for item in references(items):
            documents_of[item].append(document)
    for number in file.of_kind("PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS"):
        documents_of[number] += references(file.values(number)[4:])
    links = {}
    for product in products:
        named = [path for document in documents_of[product.definition] for path in paths.get(document, ())]
        named = [path for path in named if path.lower().endswith(STEP_SUFFIXES)]
        if named and not product.usages and not bodies_of(file, product):
            links[product] = named
    return links


def _guesses(path: str, folder: str) -> list[str]:
    """A path is often that of the designer's own machine, so its last piece is also tried, beside the file."""
    path = path.replace("\\", "/")
    return [posixpath.normpath(posixpath.join(folder, end)) for end in (path, posixpath.basename(path))]
