<launch>
  <arg name="bag" default="" doc="A bag, a folder of split bags, or several; played once the node is ready"/>
  <arg name="preset" default="" doc="Presets from config/, separated by commas"/>
  <arg name="config" default="" doc="A YAML file, ours or FAST-LIO2's"/>
  <arg name="set" default="" doc="key=value settings, separated by spaces"/>
  <arg name="points" default="" doc="LiDAR topic, or several with commas. Default: the configuration's, the bag's only one, or /points"/>
  <arg name="imu" default="" doc="IMU topic. Default: the configuration's, the bag's only one, or /imu"/>
  <arg name="wheels" default="" doc="Wheel odometry: a nav_msgs/Odometry or TwistStamped topic. Default: none"/>
  <arg name="base_frame" default="" doc="The odometry's child frame. Default: the IMU's"/>
  <arg name="odom_frame" default="" doc="The fixed frame. Default: odom"/>
  <arg name="publish_tf" default="" doc="false under robot_localization. Default: true"/>
  <arg name="map" default="" doc="A PCD, PLY, LAS or LAZ map to localise in. Default: none"/>
  <arg name="initial_pose" default="" doc="x,y,z,yaw_degrees of the base in that map. Default: it is searched for"/>
  <arg name="map_resolution" default="" doc="Spacing in metres of a dense map for ~save_map. Default: not dense"/>
  <arg name="output" default="" doc="Folder for the trajectory and statistics. Default: none are written"/>
  <arg name="save_scans" default="" doc="true also writes keyframes there, for `genz-lio refine`. Default: false"/>
  <arg name="overwrite" default="false" doc="Replace an earlier run in that folder"/>
  <arg name="planar" default="" doc="true gives TF and odometry with no height, roll or pitch. Default: false"/>
  <arg name="respawn" default="false" doc="Start the node again if it dies. With a bag, the launch ends instead"/>
  <arg name="rviz" default="false"/>
  <arg name="rate" default="1.0" doc="Speed at which the bag is played"/>
  <arg name="exit_at_end" default="false" doc="End the launch with the bag"/>
  <arg name="name" default="genz_lio" doc="The node's name, and so the namespace of its topics"/>

  <param if="$(eval arg('bag') != '')" name="/use_sim_time" value="true"/>

  <node pkg="genz_lio" type="genz_lio_node" name="$(arg name)" output="screen" clear_params="true"
        required="$(eval arg('bag') != '')" respawn="$(eval arg('respawn') and arg('bag') == '')" respawn_delay="1">
    <param name="bag" type="str" value="$(arg bag)"/>
    <param name="preset" type="str" value="$(arg preset)"/>
    <param name="config" type="str" value="$(arg config)"/>
    <param name="set" type="str" value="$(arg set)"/>
    <param name="output" type="str" value="$(arg output)"/>
    <param name="overwrite" type="bool" value="$(arg overwrite)"/>
    <param if="$(eval arg('points') != '')" name="topics/points" type="str" value="$(arg points)"/>
    <param if="$(eval arg('imu') != '')" name="topics/imu" type="str" value="$(arg imu)"/>
    <param if="$(eval arg('wheels') != '')" name="topics/wheels" type="str" value="$(arg wheels)"/>
    <param if="$(eval arg('map') != '')" name="localisation/map" type="str" value="$(arg map)"/>
    <param if="$(eval arg('initial_pose') != '')" name="localisation/initial_pose" type="str" value="$(arg initial_pose)"/>
    <param if="$(eval arg('map_resolution') != '')" name="saving/resolution" type="str" value="$(arg map_resolution)"/>
    <param if="$(eval arg('save_scans') != '')" name="saving/scans" type="str" value="$(arg save_scans)"/>
    <param if="$(eval arg('base_frame') != '')" name="base/frame" type="str" value="$(arg base_frame)"/>
    <param if="$(eval arg('odom_frame') != '')" name="node/odom_frame" type="str" value="$(arg odom_frame)"/>
    <param if="$(eval arg('publish_tf') != '')" name="node/publish_tf" type="str" value="$(arg publish_tf)"/>
    <param if="$(eval arg('planar') != '')" name="node/planar" type="str" value="$(arg planar)"/>
  </node>

  <node if="$(eval arg('bag') != '')" pkg="genz_lio" type="genz_lio_node" name="$(arg name)_player" args="play"
        output="screen" required="$(arg exit_at_end)">
    <param name="node" type="str" value="$(arg name)"/>
    <param name="rate" type="double" value="$(arg rate)"/>
    <param name="exit_at_end" type="bool" value="$(arg exit_at_end)"/>
  </node>

  <arg name="rviz_frame" value="$(eval 'map' if arg('map') != '' else arg('odom_frame') or 'odom')"/>
  <node if="$(arg rviz)" pkg="rviz" type="rviz" name="$(arg name)_rviz"
        args="-d '$(find genz_lio)/rviz/odometry.rviz' -f '$(arg rviz_frame)'"/>
</launch>
