"""A simulated ROS 2 domain. It needs no ROS."""
