"""Starting the node, and stopping it so that the robot is left with the fallback."""

import signal
import tempfile
from pathlib import Path

import rclpy
from rclpy.exceptions import InvalidTopicNameException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ._arguments import rewritten
from ._node import SafetyFilter

# Each of these would end or suspend the process, and leave the robot with its last command.
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGXCPU", "SIGTSTP")
_PATIENCE_SECONDS = 0.2


def _catch_signals() -> list[str]:
    """The list gets the name of each that comes. With ROS's own handlers nothing could be published after one."""
    caught: list[str] = []
    for number in (own for own in signal.Signals if own.name in _SIGNALS):
        # Under nohup, the node is meant to outlive its terminal.
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda own, _: caught.append(signal.Signals(own).name))
    return caught


def run(arguments: list[str]) -> None:
    caught = _catch_signals()
    try:
        with tempfile.TemporaryDirectory() as folder:
            rclpy.init(args=rewritten(arguments, Path(folder)), signal_handler_options=SignalHandlerOptions.NO)
        node = Node("safety_filter", automatically_declare_parameters_from_overrides=True)
        own = SafetyFilter(node)
    except (RuntimeError, InvalidTopicNameException) as mistake:
        raise ValueError(str(mistake)) from mistake
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while set(caught) <= {"SIGTSTP"}:
            if caught:
                caught.remove("SIGTSTP")
                own.stop()
                signal.raise_signal(signal.SIGSTOP)
            executor.spin_once(timeout_sec=_PATIENCE_SECONDS)
            # That may have been a tick of a simulator's clock.
            own.clock()
    finally:
        own.stop()
        node.destroy_node()
        rclpy.shutdown()
