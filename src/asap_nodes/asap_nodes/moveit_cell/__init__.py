"""A cell driven by MoveIt and ros2_control."""
