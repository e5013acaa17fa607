"""ROS 2 actions, services and topics, as devices."""
