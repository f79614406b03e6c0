"""ROS 2 nodes over the asap library. See docs/ros-interfaces.md."""
