"""Two odometry nodes in one process. The host subscribes once and hands both the same message objects.

Run it beside a driver or `rosbag play`:  scripts/python examples/two_nodes.py
"""

import rospy
from sensor_msgs.msg import Imu, PointCloud2

from genz_lio import Config
from genz_lio.ros import OdometryNode


class Host:
    def __init__(self):
        self.latest = {}
        quiet = Config().updated({"node.publish_tf": False})  # only one node may send odom to the base
        configs = {"near": quiet.updated({"lidar.max_range": 12}), "far": quiet}
        self.nodes = [
            OdometryNode(
                name, config, subscribe=False, on_odometry=lambda odometry, _, name=name: self.keep(name, odometry)
            )
            for name, config in configs.items()
        ]
        for node in self.nodes:
            node.start()

    def keep(self, name, odometry):
        self.latest[name] = odometry
        rospy.loginfo_throttle(1, f"{name}: x = {odometry.pose.pose.position.x:.2f} m")

    def add_cloud(self, message):
        for node in self.nodes:
            node.add_cloud(message)

    def add_imu(self, message):
        for node in self.nodes:
            node.add_imu(message)

    def stop(self):
        for node in self.nodes:
            node.stop()


if __name__ == "__main__":
    rospy.init_node("host")
    host = Host()
    subscribers = [
        rospy.Subscriber("/points", PointCloud2, host.add_cloud, buff_size=1 << 24),
        rospy.Subscriber("/imu", Imu, host.add_imu, tcp_nodelay=True),
    ]
    rospy.on_shutdown(lambda: ([subscriber.unregister() for subscriber in subscribers], host.stop()))
    rospy.spin()
