<!-- HILTI 2022. Other years: preset:=hilti-2021, hilti-2021-ouster, hilti-2023 or hilti-2023-robot.
     Every argument of odometry.launch applies. -->
<launch>
  <arg name="preset" default="hilti-2022"/>
  <include file="$(find genz_lio)/launch/odometry.launch" pass_all_args="true"/>
</launch>
