"""Finding the loose parts in a point cloud, and correcting a plan's pickups. See docs/cell-setup.md."""

from asap.vision.clouds import read_cloud, require_open3d
from asap.vision.correction import Correction, correct_pickups

__all__ = ["Correction", "correct_pickups", "read_cloud", "require_open3d"]
