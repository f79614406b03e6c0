"""Builds in PyBullet with misplaced parts, with vision and without.

    python benchmarks/vision.py DIR [--builds 20] [--first-seed 0] [--without] [--look-only]

Each part is put down up to 5 mm and 5 degrees from its planned place. PyBullet renders the depth image, arm and
all, and each pixel gets 1 mm of Gaussian noise. Without vision, a build is given up once a step leaves a part 2 mm
from its place, which is twice what a finished build may be off.
"""

import argparse
import math
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

import asap
from asap.backends.engines.pybullet import BulletEngine
from asap.backends.engines.pybullet.client import SCALE
from asap.backends.sim.cell import SimulatedCell
from asap.core.errors import ExecutionError
from asap.core.transforms import about_z, apply, inverse, to_pose, translation
from asap.execution.executor import execute, judge
from asap.model.mounts import cell_from_base
from asap.robot.waiting import waiting_parts
from asap.vision import correct_pickups

SHIFT, TURN, NOISE = 0.005, math.radians(5), 0.001
HOPELESS = 0.002
WIDTH, HEIGHT, FIELD, NEAR, FAR = 1280, 720, 42, 0.2, 3.0
EYE = np.array([-0.1, 0.35, 0.6])  # from the middle of the placemat


def misplaced(plan, rng):
    steps = list(plan.steps)
    for group in waiting_parts(plan):
        points = apply(group.pose, group.shape.vertices)
        middle, heading = (points.min(axis=0) + points.max(axis=0)) / 2, rng.uniform(0, math.tau)
        shift = SHIFT * math.sqrt(rng.random()) * np.array([math.cos(heading), math.sin(heading), 0.0])
        moved = translation(middle + shift) @ about_z(rng.uniform(-TURN, TURN)) @ translation(-middle)
        steps[group.step] = replace(steps[group.step], arm=replace(group.arm, pickup=to_pose(moved @ group.pose)))
    return replace(plan, steps=steps)


def depth_cloud(world, cell, rng):
    client, target = world.client, np.array(cell.settings.pickup.middle)
    view = client.computeViewMatrix((target + EYE) * SCALE, target * SCALE, (0, 0, 1))
    lens = client.computeProjectionMatrixFOV(FIELD, WIDTH / HEIGHT, NEAR * SCALE, FAR * SCALE)
    buffer = np.reshape(client.getCameraImage(WIDTH, HEIGHT, view, lens, renderer=client.ER_TINY_RENDERER)[3], -1)
    depths = FAR * NEAR / (FAR - (FAR - NEAR) * buffer.astype(float)) + rng.normal(0, NOISE, len(buffer))
    rows, columns = np.divmod(np.arange(len(buffer)), WIDTH)
    pitch = 2 * math.tan(math.radians(FIELD) / 2) / HEIGHT  # this renderer samples each pixel's lower left corner
    rays = np.column_stack([(columns - WIDTH / 2) * pitch, (HEIGHT / 2 - rows - 1) * pitch, -np.ones(len(rows))])
    points = target + EYE + (rays * depths[:, None]) @ np.reshape(view, (4, 4))[:3, :3].T
    return apply(inverse(cell_from_base(cell)), points[buffer < 1])


def worst_error(found, truth):
    return max(
        np.linalg.norm(apply(a.pose, a.shape.vertices) - apply(b.pose, b.shape.vertices), axis=1).max()
        for a, b in zip(waiting_parts(found), waiting_parts(truth))
    )


def give_up_if_hopeless(plan, cell, number, phase):
    if phase == "return":
        step = plan.steps[number - 1]
        placed = {name: pose for name, pose in cell.part_poses().items() if name in step.onto + step.moved}
        if (error := judge(replace(plan, steps=[step]), placed).max_position_error) > HOPELESS:
            raise ExecutionError(f"given up, with a part {error * 1e3:.1f} mm from its place")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", help="a robot plan")
    parser.add_argument("--builds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--without", action="store_true", help="run the plan as it is")
    parser.add_argument("--look-only", action="store_true", help="correct the plan, but do not build")
    arguments = parser.parse_args()
    plan, successes = asap.load_plan(arguments.folder), 0
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.builds):
        rng = np.random.default_rng(seed)
        truth = misplaced(plan, rng)
        with closing(SimulatedCell(truth, plan.cell, BulletEngine, drawn=not arguments.without)) as cell:
            try:
                run = plan if arguments.without else correct_pickups(plan, depth_cloud(cell.world, plan.cell, rng)).plan
            except ExecutionError as error:
                print(f"{seed:3}  refused: {error}", flush=True)
                continue
            line = f"{seed:3}  pickups off by {worst_error(run, truth) * 1e3:.2f} mm"
            if not arguments.look_only:
                result = execute(run, cell, partial(give_up_if_hopeless, plan, cell) if arguments.without else None)
                successes += result.success
                line += (
                    f"; {result.message}" + f"; parts off by {result.max_position_error * 1e3:.2f} mm" * result.success
                )
            print(line, flush=True)
    if not arguments.look_only:
        print(f"{successes} of {arguments.builds} builds succeed")


if __name__ == "__main__":
    main()
