<!-- Stands in for FAST-LIO2: its node, topic and frame names, and its YAML file as config:=.
     Every argument of odometry.launch applies. -->
<launch>
  <arg name="name" default="laserMapping"/>
  <arg name="odom_frame" default="camera_init"/>
  <arg name="base_frame" default="body"/>

  <remap from="$(arg name)/odom" to="/Odometry"/>
  <remap from="$(arg name)/path" to="/path"/>
  <remap from="$(arg name)/cloud_registered" to="/cloud_registered"/>
  <remap from="$(arg name)/cloud_body" to="/cloud_registered_body"/>
  <remap from="$(arg name)/cloud_planar" to="/cloud_effected"/>
  <remap from="$(arg name)/map" to="/Laser_map"/>
  <!-- For RViz, whose configuration has the usual names. -->
  <remap from="/genz_lio/odom" to="/Odometry"/>
  <remap from="/genz_lio/odom_imu" to="$(arg name)/odom_imu"/>
  <remap from="/genz_lio/path" to="/path"/>
  <remap from="/genz_lio/cloud_registered" to="/cloud_registered"/>
  <remap from="/genz_lio/cloud_planar" to="/cloud_effected"/>
  <remap from="/genz_lio/cloud_non_planar" to="$(arg name)/cloud_non_planar"/>
  <remap from="/genz_lio/map" to="/Laser_map"/>
  <include file="$(find genz_lio)/launch/odometry.launch" pass_all_args="true"/>
  <param name="$(arg name)/node/fast_lio_clouds" value="true"/>

  <!-- FAST-LIO2's `body` is the IMU, whatever the IMU's messages call their frame. -->
  <rosparam if="$(eval arg('base_frame') == 'body')" ns="$(arg name)" param="base/translation">[0, 0, 0]</rosparam>
</launch>
