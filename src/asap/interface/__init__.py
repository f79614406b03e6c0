"""All that the ROS nodes use of the library, besides its public API. It changes together with them."""
