"""Puts a plan's parts at their pickup places in Gazebo, once the arms stand still at home."""

from __future__ import annotations

import argparse
from pathlib import Path

from rclpy.utilities import remove_ros_args
from ros_gz_interfaces.msg import EntityFactory
from ros_gz_interfaces.srv import SpawnEntity

import asap
from asap.interface.data import from_pose
from asap_nodes.arrays import pose_message
from asap_nodes.base import Caller, run_program
from asap_nodes.gazebo.models import WORLD, part_models, part_sdfs
from asap_nodes.gazebo.parts import GazeboPart
from asap_nodes.goals import STARTUP_TIME


def _set_out() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plan")
    parser.add_argument("meshes", type=Path, help="a folder to write the models' meshes to")
    options = parser.parse_args(remove_ros_args()[1:])
    plan, caller = asap.load_plan(options.plan), Caller("set_out_parts")
    spawner = caller.node.create_client(SpawnEntity, f"/world/{WORLD}/create")
    parts = {name: GazeboPart(caller, name, model) for name, model in part_models(plan).items()}
    sdfs = part_sdfs(plan, options.meshes)
    for step in plan.steps:
        assert step.arm is not None
        name = step.moved[0]
        factory = EntityFactory(sdf=sdfs[name], pose=pose_message(from_pose(step.arm.pickup)))
        caller.wait(parts[name].is_bridged, STARTUP_TIME)
        response = caller.call(spawner, SpawnEntity.Request(entity_factory=factory), STARTUP_TIME)
        if response is None or not response.success:
            raise asap.AsapError(f"Gazebo did not create {name}")
        parts[name].set_free()
    return 0


def main() -> None:
    run_program(_set_out)
