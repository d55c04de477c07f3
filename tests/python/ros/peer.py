"""The node in its own process, and the other end of its topics in this one."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import rclpy
import rclpy.executors
from diagnostic_msgs.msg import DiagnosticArray

HERE = Path(__file__).parent
NODE = [os.path.join(os.path.dirname(sys.executable), "sdcbf-ros"), "--ros-args", "--params-file", "filter.yaml"]
PATIENCE = 40


def manual(language):
    """The base's model and parameters are those of the manual."""
    return re.search(rf"```{language}\n(.*?)```", (HERE.parents[2] / "docs/ros.md").read_text(), re.DOTALL)[1]


class Peer:
    def __init__(self, node, process):
        self.node, self.process, self.publishers, self.reports = node, process, {}, []
        self.executor = rclpy.executors.SingleThreadedExecutor(context=node.context)
        self.executor.add_node(node)
        node.create_subscription(DiagnosticArray, "/diagnostics", self.on_report, 50)

    def on_report(self, array):
        own = array.status[0]
        self.reports.append({"level": own.level[0], "message": own.message, **{kv.key: kv.value for kv in own.values}})

    def listen(self, kind, topic):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, 50)
        return heard

    def stamped(self, message, frame="", age=0.0):
        nanoseconds = self.node.get_clock().now().nanoseconds - int(age * 1e9)
        (message.header.stamp.sec, message.header.stamp.nanosec) = divmod(nanoseconds, 10**9)
        message.header.frame_id = frame
        return message

    def send(self, topic, message):
        if topic not in self.publishers:
            self.publishers[topic] = self.node.create_publisher(type(message), topic, 10)
        self.publishers[topic].publish(message)

    def until(self, is_done, sample=lambda: None):
        """Calls `sample` about 50 times a second. However slow the machine is, only the outcome counts."""
        start = time.monotonic()
        while not is_done():
            assert time.monotonic() < start + PATIENCE, self.reports[-3:]
            sample()
            due = time.monotonic() + 0.02
            while (left := due - time.monotonic()) > 0:
                self.executor.spin_once(timeout_sec=left)

    def until_said(self, words, sample=lambda: None, **values):
        """The first new report that has these words and values."""

        def found():
            return [own for own in self.reports[first:] if words in own["message"] and values.items() <= own.items()]

        first = len(self.reports)
        self.until(found, sample)
        return found()[0]


@contextmanager
def running(parameters, *arguments, **options):
    """`parameters` has the lines of the node's file."""
    Path("filter.yaml").write_text("/**:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in parameters))
    process, context = subprocess.Popen([*NODE, *arguments], **options), rclpy.Context()
    rclpy.init(args=[], context=context, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node = rclpy.create_node("peer", context=context)
    try:
        yield Peer(node, process)
    finally:
        # A node that is killed stays in its peers' view of the network for some time.
        process.terminate()
        try:
            process.wait(10)
        finally:
            process.kill()
            node.destroy_node()
            rclpy.shutdown(context=context)
