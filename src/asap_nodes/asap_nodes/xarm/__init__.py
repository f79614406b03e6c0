"""A real xArm under ROS: its driver, and the executor's backend for it."""
