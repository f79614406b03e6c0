"""Generated products."""

import numpy as np
import pytest

from asap.cli.commands.dataset import _FAMILIES
from asap.core.errors import InputError
from asap.generator.recipes import FAMILIES, Recipe, recipes
from asap.geometry.outlines import outlines_of
from asap.geometry.scene import Scene


@pytest.mark.parametrize("family", FAMILIES)
def test_parts_are_closed_solids_that_do_not_overlap(family):
    for number, parts in enumerate((3, 4, 5, 7, 10, 14, 23, 50)):
        scene = Scene(Recipe(family, parts, 0, number).read())
        assert max(3, 0.6 * parts) <= len(scene.solids) <= parts
        assert all(solid.is_closed and solid.enclosed > 0 for solid in scene.solids)
        assert [scene.named(pair) for pair in scene.near_pairs if scene.overlap(*pair) > 1e-5] == []
        assert family != "planar" or outlines_of(scene) is not None


@pytest.mark.parametrize("family", FAMILIES)
def test_the_seed_decides_the_product(family):
    first, again, other = (
        np.vstack([p.vertices for p in Recipe(family, 12, seed, 0).read().parts]) for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_larger_count_only_adds_and_covers_every_size():
    many = recipes(3000, 7)
    assert recipes(10, 7) == many[:10]
    assert {recipe.parts for recipe in many} == set(range(3, 51))
    assert {recipe.family for recipe in many} == set(_FAMILIES.split("|"))


def test_an_unknown_family_is_named():
    with pytest.raises(InputError, match="did you mean 'bracket'"):
        recipes(1, 0, ["brackets"])
