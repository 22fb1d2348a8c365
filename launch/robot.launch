<!-- On a robot: finds the base in TF, attaches at the root of the robot's tree, never jumps, and respawns.
     The arguments are odometry.launch's but for those about a bag. They are repeated so that a robot's own launch file can include this one. -->
<launch>
  <arg name="points" default=""/>
  <arg name="imu" default=""/>
  <arg name="wheels" default=""/>
  <arg name="base_frame" default=""/>
  <arg name="odom_frame" default=""/>
  <arg name="publish_tf" default=""/>
  <arg name="map" default=""/>
  <arg name="initial_pose" default=""/>
  <arg name="map_resolution" default=""/>
  <arg name="preset" default=""/>
  <arg name="config" default=""/>
  <arg name="set" default=""/>
  <arg name="output" default=""/>
  <arg name="save_scans" default=""/>
  <arg name="planar" default=""/>
  <arg name="respawn" default="true"/>
  <arg name="rviz" default="false"/>
  <arg name="name" default="genz_lio"/>
  <include file="$(find genz_lio)/launch/odometry.launch" pass_all_args="true"/>
  <param name="$(arg name)/node/robot" value="true"/>
</launch>
