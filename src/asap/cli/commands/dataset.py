"""`asap dataset`."""

import shlex
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Annotated

from asap.cli.arguments import Memory, Ray, TimeLimit, Units, Workers
from asap.cli.parameters import Argument, Option
from asap.core.errors import InputError
from asap.model.options import Options

_FAMILIES = "bracket|shaft|housing|frame|stack|polycube|planar|cabinet"


def dataset(
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="Where to write the data set.")],
    sources: Annotated[list[Path] | None, Argument(metavar="[INPUT]...", help="Your own products.")] = None,
    generate: Annotated[int, Option(metavar="N", min=0, help="How many products to generate.")] = 0,
    family: Annotated[list[str] | None, Option(metavar=_FAMILIES, help="Of those. Repeatable.")] = None,
    most_parts: Annotated[int, Option(metavar="N", help="Of a generated product.")] = 50,
    states: Annotated[int, Option(metavar="N", min=1, help="Steps of each plan to label.")] = 10,
    insertions: Annotated[int, Option(metavar="N", min=0, help="To simulate, of each planar product.")] = 12,
    hands: Annotated[int, Option(metavar="N", help="The moving part, plus parts held.")] = 2,
    units: Units = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same data.")] = 0,
    timeout: TimeLimit = None,
    memory: Memory = 4000,
    jobs: Workers = None,
    ray: Ray = None,
) -> int:
    """Label your own products, or generated ones, with the planner. Run it again to go on after a kill.

    Example: asap dataset pump.step gearbox.step --generate 500 -o data
    """
    from asap.batch.bundles import bundle
    from asap.batch.jobs import Item, Limits, Product
    from asap.batch.planning import Settings
    from asap.batch.runner import folder_names
    from asap.cli.batches import run_items, tally
    from asap.generator.recipes import recipes
    from asap.training.dataset import PRODUCTS, SPLITS, entry_of, save_index
    from asap.training.labelling import LabelJob

    if not sources and not generate:
        raise InputError("give products to label, or --generate N")
    limits = Limits(Limits.seconds if timeout is None else timeout, memory)
    settings = Settings.of(
        Options(units=units, hands=hands, order="random", objective="first", stability="statics", seed=seed)
    )
    made = {recipe.name: recipe for recipe in recipes(generate, seed, family or (), most_parts)}
    own = {name: path for path, name in folder_names(sources or []).items()}
    for name in own.keys() & made.keys():
        raise InputError(f"{own[name]} has the name of a generated product; rename it, or give another --seed")
    fingerprints: dict[str, str] = {}

    def job(name: str) -> LabelJob:
        product: Product = made[name] if name in made else bundle(own[name])
        fingerprints[name] = product.fingerprint
        return LabelJob(product, settings, states, insertions)

    items = [Item(name, str(own.get(name, "generated")), partial(job, name)) for name in (*own, *made)]
    records = run_items(items, output / PRODUCTS, limits, jobs, ray)
    if len(records) < len(items):
        return 1
    labelled = [record for record in records if record.status == "solved"]
    if not labelled:
        print(f"Of {len(items)} products: {tally(records)}. None has labels, so there is no data set.")
        return 1
    entries = [entry_of(r, made[r.name].family if r.name in made else None, fingerprints[r.name]) for r in labelled]
    flags = {"generate": generate, "most-parts": most_parts, "states": states, "insertions": insertions, "hands": hands}
    words = [
        *map(str, own.values()),
        *(f"--family={name}" for name in family or ()),
        *[f"--units={units}"] * bool(units),
    ]
    words += [f"--{flag}={value}" for flag, value in (flags | {"seed": seed}).items()]
    save_index(output, shlex.join(["asap", "dataset", *words]), hands, entries)
    splits = Counter[str](entry.split for entry in entries)
    print(f"Of {len(items)} products: {tally(records)}. Those that are solved have planner-generated labels.")
    print(f"Wrote {output / 'dataset.json'}: {', '.join(f'{splits[split]} {split}' for split in SPLITS)}.")
    return 0
