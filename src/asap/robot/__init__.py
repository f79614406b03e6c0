"""Kinematics, grasps, the rotary table and arm motion."""
