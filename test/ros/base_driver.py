#!/usr/bin/env python3
"""A base's driver. It publishes what its simulated hardware sends under /base."""

import rospy
from nav_msgs.msg import Odometry
from tf2_msgs.msg import TFMessage

rospy.init_node("base_driver")
for topic, kind in (("/tf", TFMessage), ("/odom", Odometry)):
    publisher = rospy.Publisher(topic, kind, queue_size=10000, tcp_nodelay=True)
    rospy.Subscriber(f"/base{topic}", kind, publisher.publish, tcp_nodelay=True)
rospy.spin()
