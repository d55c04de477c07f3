"""A simulated robot with its nominal controller: `robot.py base|arm` prints a log as JSON.

It acts on whatever command comes, and plays a script of faults.
"""

import json
import math
import sys
import time

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Pose, PoseArray, Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

SAMPLE, LATE = 0.04, 0.3
# Each fault lasts until the node has reported it this often and the time has passed, so that a busy machine loses none.
SCRIPT = ["none", "lost", "none", "late", "none", "nan", "none", "bad nominal", "none", "no nominal", "none"]
SECONDS, REPORTS, PATIENCE = 0.7, 3, 20


class Base:
    """It drives at a rock."""

    topics, types, rock = ("odom", "cmd_vel"), (Odometry, Twist), (1.2, 0.02)

    def __init__(self, node):
        self.state, self.input = np.zeros(3), [0.0, 0.0]
        self.rocks = node.create_publisher(PoseArray, "rocks", 1)

    def rate(self):
        (v, w), heading = self.input, self.state[2]
        return np.array([v * math.cos(heading), v * math.sin(heading), w])

    def h(self):
        ahead = self.state[:2] + 0.2 * np.array([math.cos(self.state[2]), math.sin(self.state[2])])
        return math.dist(ahead, self.rock) - 0.3

    def act(self, twist):
        assert twist.linear.y == 0, "a field passed unfiltered"
        self.input = [twist.linear.x, twist.angular.z]

    def sense(self, state, stamp):
        odometry, rocks, rock = Odometry(), PoseArray(), Pose()
        odometry.header.stamp, odometry.header.frame_id, pose = stamp, "odom", odometry.pose.pose
        pose.position.x, pose.position.y = state[:2]
        pose.orientation.z, pose.orientation.w = math.sin(state[2] / 2), math.cos(state[2] / 2)
        rocks.header, rocks.poses, (rock.position.x, rock.position.y) = odometry.header, [rock], self.rock
        self.rocks.publish(rocks)
        return [odometry]

    def want(self, is_bad):
        twist, (dx, dy) = Twist(), self.rock - self.state[:2]
        twist.linear.x, twist.linear.y = math.nan if is_bad else 0.5, 1.0
        twist.angular.z = 3 * math.sin(math.atan2(dy, dx) - self.state[2])
        return twist


class Arm:
    """Two joints that are driven past their limits of ±1. A gripper shares their topic."""

    topics, types = ("joint_states", "commands"), (JointState, Float64MultiArray)

    def __init__(self, _):
        self.state, self.input = np.zeros(4), [0.0, 0.0]

    def rate(self):
        return np.array([*self.state[2:], *self.input])

    def h(self):
        return 1 - max(self.state[0], -self.state[1])

    def act(self, array):
        self.input = list(array.data)

    def sense(self, state, stamp):
        joints = JointState(name=["elbow", "shoulder"], position=state[1::-1], velocity=state[:1:-1])
        gripper = JointState(name=["finger"], position=[0.0])
        joints.header.stamp = gripper.header.stamp = stamp
        return [joints, gripper]

    def want(self, is_bad):
        return Float64MultiArray(data=[5.0, -5.0, 0.0] if is_bad else [5.0, -5.0])


def main():
    rclpy.init()
    node = rclpy.create_node("robot")
    robot, log = {"base": Base, "arm": Arm}[sys.argv[1]](node), []
    phase, moved, queue = {"reports": [], "inputs": [], "least h": 9}, time.time(), []

    def move():
        nonlocal moved
        now = time.time()
        for _ in range(10):
            robot.state = robot.state + robot.rate() * (now - moved) / 10
            phase["least h"] = min(phase["least h"], robot.h())
        moved = now

    def on_command(message):
        move()
        robot.act(message)
        phase["inputs"].append(robot.input)

    def on_report(array):
        own = array.status[0]
        phase["reports"].append(
            {"level": own.level[0], "message": own.message, **{pair.key: pair.value for pair in own.values}}
        )

    def sample():
        move()
        fault = phase.get("fault")
        state = robot.state * (math.nan if fault == "nan" else 1)
        queue.append((moved + LATE * (fault == "late"), robot.sense(state.tolist(), node.get_clock().now().to_msg())))
        for entry in [entry for entry in queue if entry[0] <= moved]:
            queue.remove(entry)
            for message in entry[1] * (fault != "lost"):
                states.publish(message)
        if fault not in (None, "no nominal"):
            nominals.publish(robot.want(fault == "bad nominal"))

    states = node.create_publisher(robot.types[0], robot.topics[0], 10)
    nominals = node.create_publisher(robot.types[1], f"{robot.topics[1]}_nominal", 1)
    node.create_subscription(robot.types[1], robot.topics[1], on_command, 10)
    node.create_subscription(DiagnosticArray, "/diagnostics", on_report, 50)
    node.create_timer(SAMPLE, sample)
    executor = rclpy.executors.SingleThreadedExecutor()
    executor.add_node(node)

    def play(seconds, is_done):
        start = time.time()
        while time.time() < start + PATIENCE and (time.time() < start + seconds or not is_done()):
            executor.spin_once(timeout_sec=SAMPLE)

    play(0, lambda: phase["inputs"] and any(own["status"] == "CERTIFIED" for own in phase["reports"]))
    for fault in [*SCRIPT, "none", "none"]:
        phase = {"fault": fault, "reports": [], "inputs": [], "least h": 9}
        play(SECONDS, lambda own=phase: len(own["reports"]) >= REPORTS)
        log.append(phase)
    print("stop the node", flush=True)
    phase = {"fault": "none", "reports": [], "inputs": [], "least h": 9}
    play(0.3, lambda: any("stopped" in own["message"] for own in phase["reports"]))
    print(json.dumps([*log, phase]))


main()
