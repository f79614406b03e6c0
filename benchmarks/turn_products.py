"""Make variants of the products of an index that have a tag, to show what a search was tuned to.

    python benchmarks/turn_products.py products/INDEX.tsv TAG out/variants --seed 1

Each product gets four variants. All are turned at random, so that no path lies along an axis. The second is also
mirrored and rescaled, the third is meshed anew, and the fourth has more clearance. The index is as for
read_products.py, with a column of tags. The variants are in mm, and get an index of their own.
"""

import argparse
import csv
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from machine import write_folder
from manifold3d import Manifold, ManifoldError, Mesh64
from scipy.spatial.transform import Rotation

from asap.formats.cad import read_assembly
from asap.model.assembly import Assembly


def as_it_is(parts, size, rng):
    return parts


def rescaled(parts, size, rng):
    factors = np.exp(rng.uniform(np.log(0.25), np.log(4))) * np.array([-1, 1, 1])
    return [replace(part, vertices=part.vertices * factors, faces=part.faces[:, ::-1]) for part in parts]


def remeshed(parts, size, rng):
    """Coarser where that moves the surface little, and then cut into triangles of one size. Open meshes stay."""
    found = []
    for part in parts:
        with suppress(ManifoldError):
            solid = Manifold(Mesh64(part.vertices, part.faces.astype(np.uint64)))
            mesh = solid.simplify(2e-4 * size).refine_to_length(rng.uniform(0.03, 0.08) * size).to_mesh64()
            part = replace(part, vertices=mesh.vert_properties[:, :3], faces=mesh.tri_verts)
        found.append(part)
    return found


def loosened(parts, size, rng):
    """The first part's surface is moved inward. With less clearance, a puzzle might have no answer."""
    first, *others = parts
    a, b, c = first.vertices[first.faces.T]
    normals = np.zeros_like(first.vertices)
    np.add.at(normals, first.faces, np.cross(b - a, c - a)[:, None])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return [replace(first, vertices=first.vertices - rng.uniform(3e-4, 1.5e-3) * size * normals), *others]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("index", type=Path)
    parser.add_argument("tag")
    parser.add_argument("out", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with arguments.index.open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if arguments.tag in row["tags"].split()]
    rng, variants = np.random.default_rng(arguments.seed), []
    for row in rows:
        product = read_assembly(arguments.index.parent / row["input"], row["flags"].partition("--units ")[2] or None)
        for change in (as_it_is, rescaled, remeshed, loosened):
            turn, name = Rotation.random(None, rng), f"{row['name']}-{change.__name__}"
            parts = change(product.parts, product.size.max(), rng)
            variant = Assembly(tuple(replace(part, vertices=turn.apply(part.vertices.copy())) for part in parts))
            write_folder(variant, arguments.out / name)
            longest = f"{variant.size.max() * 1e3:.4g}"
            variants.append(row | {"name": name, "input": name, "flags": "--units mm", "longest_mm": longest})
    with (arguments.out / "INDEX.tsv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(variants[0]), delimiter="\t")
        writer.writeheader()
        writer.writerows(variants)


if __name__ == "__main__":
    main()
