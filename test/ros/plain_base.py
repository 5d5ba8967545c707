"""A differential drive that knows nothing of our package: cmd_vel in, best-effort odom out.

It has no command time-out, so only the controller can leave it stopped.
"""

import math
import time

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data


class Base(Node):
    def __init__(self):
        super().__init__("base")
        self.x, self.y, self.yaw = -0.2, 0.1, 2.0
        self.twist, self.moved_at = Twist(), time.monotonic()
        self.odom = self.create_publisher(Odometry, "odom", qos_profile_sensor_data)
        self.create_subscription(Twist, "cmd_vel", self.command, 10)
        self.create_timer(0.02, self.report)

    def move(self):
        now = time.monotonic()
        seconds, self.moved_at = now - self.moved_at, now
        self.yaw += self.twist.angular.z * seconds / 2
        self.x += self.twist.linear.x * math.cos(self.yaw) * seconds
        self.y += self.twist.linear.x * math.sin(self.yaw) * seconds
        self.yaw += self.twist.angular.z * seconds / 2

    def command(self, twist):
        self.move()
        self.twist = twist

    def report(self):
        self.move()
        message = Odometry()
        message.header.stamp = self.get_clock().now().to_msg()
        pose = message.pose.pose
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.z, pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        message.twist.twist = self.twist
        self.odom.publish(message)


if __name__ == "__main__":
    rclpy.init()
    try:
        rclpy.spin(Base())
    except (KeyboardInterrupt, ExternalShutdownException):
        rclpy.try_shutdown()
