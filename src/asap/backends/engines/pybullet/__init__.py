"""PyBullet, as an `Engine`."""

from asap.backends.engines.pybullet.sensing import BulletEngine

__all__ = ["BulletEngine"]
