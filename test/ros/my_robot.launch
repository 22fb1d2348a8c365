<!-- A robot's own launch file, for rostest_day.py. -->
<launch>
  <arg name="map" default=""/>
  <node pkg="genz_lio" type="base_driver.py" name="base_driver" launch-prefix="$(find genz_lio)/scripts/python"/>
  <include file="$(find genz_lio)/launch/robot.launch">
    <arg name="wheels" value="/odom"/>
    <arg name="planar" value="true"/>
    <arg name="output" value="out"/>
    <arg name="map" value="$(arg map)"/>
    <arg name="set" value="node.save_at_exit=true"/>
  </include>
</launch>
