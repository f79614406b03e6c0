"""A gripper with two parallel pads, which holds by friction."""

from asap.robot.tools.parallel_jaw.jaw import ParallelJaw

__all__ = ["ParallelJaw"]
