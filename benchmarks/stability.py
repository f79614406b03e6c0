"""How often the choice of holds is the least possible, and how often statics and simulation disagree.

python benchmarks/stability.py                             # generated piles of bricks, whose answers are known
python benchmarks/stability.py gearbox.step pump.asap.yaml # states of your own products
python benchmarks/stability.py --layers gearbox.step       # large states: solved from the top down, and as one
"""

from __future__ import annotations

import argparse
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, cycle, islice
from pathlib import Path

import numpy as np
from manifold3d import Manifold

import asap
from asap.core.deadline import Deadline
from asap.geometry.scene import Parts, Scene
from asap.physics.statics.balance import Balancer
from asap.physics.statics.stability import Statics
from asap.planning.problem import Problem
from asap.recognition.joints import find_joints, joint_indices
from asap.search.resting_poses import RestingPoses

FRICTION, MOST_HOLDS = 0.5, 3
SMALL, LARGE = (1, 10), (24, 80)  # parts added to the first


@dataclass
class State:
    label: str
    scene: Scene
    judges: dict[str, Statics]
    parts: Parts
    pose: np.ndarray
    stands: bool | None = None  # if that is known otherwise


def judges_of(scene: Scene) -> dict[str, Statics]:
    joints = joint_indices(scene, find_joints(scene, asap.Options()))
    return {method: Statics(scene, FRICTION, joints, method=method) for method in ("auto", "statics", "simulation")}


def piles(rng: np.random.Generator) -> Iterator[State]:
    """A pile stands if, at each level, the centre of mass of all above lies over the contact."""
    while True:
        count = rng.integers(2, 8)
        lengths, middles = rng.uniform(0.03, 0.06, count), np.cumsum(rng.uniform(-0.026, 0.026, count))
        parts, stands = [], True
        for level, (length, middle) in enumerate(zip(lengths, middles)):
            mesh = Manifold.cube((length, 0.02, 0.01)).translate((middle - length / 2, 0, 0.01 * level)).to_mesh64()
            parts.append(asap.Part(f"brick{level}", np.array(mesh.vert_properties), mesh.tri_verts.astype(int)))
            centre, pair = np.average(middles[level:], weights=lengths[level:]), slice(max(level - 1, 0), level + 1)
            stands &= bool((np.abs(centre - middles[pair]) < lengths[pair] / 2).all())
        scene = Scene(asap.Assembly(tuple(parts)))
        yield State(
            f"a pile at {np.round(middles * 1e3)} mm", scene, judges_of(scene), scene.everything, np.eye(4), stands
        )


def states_of(product: Path, sizes: tuple[int, int], rng: np.random.Generator) -> Iterator[State]:
    """Parts that touch each other, in one of the poses that the planner would try."""
    scene = Problem(product, asap.Options(), Deadline()).scene
    judges, stances = judges_of(scene), RestingPoses(scene, None, frozenset())
    while True:
        parts = frozenset([int(rng.integers(len(scene.names)))])
        for _ in range(rng.integers(*sizes)):
            if near := sorted(frozenset().union(*(scene.neighbours[part] for part in parts)) - parts):
                parts |= {int(rng.choice(near))}
        poses = stances.resting(parts)
        pose = poses[rng.integers(len(poses))]
        yield State(f"{product.stem} {scene.named(parts)}, up {np.round(pose[2, :3], 2)}", scene, judges, parts, pose)


def exhaustive(statics: Statics, state: State) -> Parts | None:
    subsets = (frozenset(held) for size in range(MOST_HOLDS + 1) for held in combinations(sorted(state.parts), size))
    return next((held for held in subsets if not statics.falling(state.parts, state.pose, held)), None)


def measure(state: State, counts: Counter[str], seconds: Counter[str]) -> None:
    verdicts = {}
    for method, judge in state.judges.items():
        started = time.process_time()
        verdicts[method] = not judge.falling(state.parts, state.pose)
        seconds[method] += time.process_time() - started
    if verdicts["statics"] != verdicts["simulation"]:
        counts[f"stands by {'statics' if verdicts['statics'] else 'simulation'} alone"] += 1
        print(f"{verdicts}: {state.label}", flush=True)
    for method in verdicts if state.stands is not None else ():
        counts[f"{method} is right"] += verdicts[method] == state.stands
    statics = state.judges["auto"]
    chosen, least = statics.fewest_holds(state.parts, state.pose, MOST_HOLDS), exhaustive(statics, state)
    agrees = chosen is least if None in (chosen, least) else len(chosen) == len(least)
    counts.update({"holds agree with exhaustive search": agrees, "need holds": least != frozenset(), "states": 1})


def compare_layers(state: State, counts: Counter[str], seconds: Counter[str]) -> None:
    statics, started = state.judges["statics"], time.process_time()
    layered = statics.falling(state.parts, state.pose)
    seconds["from the top down"] += (between := time.process_time()) - started
    whole = Balancer(state.scene, FRICTION, state.pose).let_go(statics.bodies(state.parts), frozenset()).falling
    seconds["as one"] += time.process_time() - between
    counts.update({"agree": bool(layered) == bool(whole), "stand": not whole, "states": 1})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("products", nargs="*", type=Path, help="CAD or project files")
    parser.add_argument("--states", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--layers", action="store_true")
    args = parser.parse_args()
    rng, counts, seconds = np.random.default_rng(args.seed), Counter[str](), Counter[str]()
    judge, sizes = (compare_layers, LARGE) if args.layers else (measure, SMALL)
    for source in islice(cycle([states_of(each, sizes, rng) for each in args.products] or [piles(rng)]), args.states):
        judge(next(source), counts, seconds)
    for what, count in sorted(counts.items()):
        print(f"{count:6} {what}")
    print("CPU ms for one verdict:", {method: round(1e3 * each / args.states, 1) for method, each in seconds.items()})


if __name__ == "__main__":
    main()
