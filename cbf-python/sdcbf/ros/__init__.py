"""A ROS 2 node that stands between a nominal command and the robot's own. Run it as `sdcbf-ros`."""
