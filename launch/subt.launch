<!-- SubT-MRS, from its raw packets. Give the folder of a split recording as bag:=.
     Every argument of odometry.launch applies. -->
<launch>
  <arg name="preset" default="subt-mrs"/>
  <include file="$(find genz_lio)/launch/odometry.launch" pass_all_args="true"/>
</launch>
