"""The cell and its parts in Gazebo."""
