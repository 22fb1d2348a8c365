<?xml version="1.0"?>
<package format="3">
  <name>genz_lio</name>
  <version>0.1.0</version>
  <description>LiDAR-inertial odometry after the GenZ-LIO paper, with one configuration for every scene.</description>
  <maintainer email="maintainers@genz-lio.invalid">The genz_lio maintainers</maintainer>
  <license>BSD-3-Clause</license>

  <buildtool_depend>catkin</buildtool_depend>
  <buildtool_depend>python3-setuptools</buildtool_depend>

  <!-- Open3D, Numba and the other Python packages are in setup.py; scripts/setup.sh installs them. -->
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>message_filters</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rosbag</exec_depend>
  <exec_depend>rosgraph</exec_depend>
  <exec_depend>roslaunch</exec_depend>
  <exec_depend>rospy</exec_depend>
  <exec_depend>rviz</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_ros</exec_depend>

  <test_depend>rosgraph_msgs</test_depend>
  <test_depend>rostest</test_depend>
</package>
