"""The node: topics in, a command and diagnostics out."""

import signal
from collections.abc import Callable
from functools import partial
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.duration import Duration
from rclpy.exceptions import InvalidTopicNameException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.validate_topic_name import validate_topic_name

from ._config import Config, Feed
from ._fields import Malformed, message_class
from ._guard import Decision, Guard, Level, Reading

# Only the newest message matters, and this takes it from a publisher of any kind.
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Others may publish on the state's topic, and must not push ours out.
_SHARED = QoSProfile(depth=4, reliability=ReliabilityPolicy.BEST_EFFORT)
_REPORT_SECONDS = 0.2
_LOG_SECONDS = 1.0


class SafetyFilter:
    def __init__(self, node: Any) -> None:
        given = {name: own.value for name, own in node.get_parameters_by_prefix("").items()}
        self.node, self.config = node, Config(given)
        config = self.config
        for topic in config.topic, config.nominal_topic, config.state_topic, *(feed.topic for feed in config.feeds):
            validate_topic_name(topic)
        if node.resolve_topic_name(config.topic) == node.resolve_topic_name(config.nominal_topic):
            raise ValueError("`input.topic` and `input.nominal_topic` are the same, so commands would pass unfiltered")
        self.guard = Guard(
            config.filter,
            self.now,
            timeout=config.timeout,
            latency=config.latency,
            max_ages={feed.parameter.name: feed.max_age for feed in config.feeds},
            constants=config.constants,
        )
        self.latest: Decision | None = None
        self.logged = "", -_LOG_SECONDS
        self.commands = node.create_publisher(config.command.type, config.topic, 1)
        self.diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.timer = node.create_timer(config.filter.period, self.on_timer)
        node.create_timer(_REPORT_SECONDS, self.report)
        node.create_subscription(config.command.type, config.nominal_topic, self.on_nominal, _NEWEST)
        for feed in config.feeds:
            quality = _LATCHED if feed.is_latched else _NEWEST
            node.create_subscription(message_class(feed.kind), feed.topic, partial(self.on_feed, feed), quality)
        quality = _SHARED if config.state.names else _NEWEST
        node.create_subscription(message_class(config.state_kind), config.state_topic, self.on_state, quality)
        # A parameter that changed now would have no effect.
        node.add_on_set_parameters_callback(_refuse_change)
        for topic, names, texts in (
            (config.state_topic, config.filter.state_names, config.state_texts),
            (f"{config.nominal_topic} -> {config.topic}", config.filter.input_names, config.command_texts),
        ):
            node.get_logger().info(f"{topic}: {', '.join(map(' = '.join, zip(names, texts, strict=True)))}")

    def now(self) -> float:
        return float(self.node.get_clock().now().nanoseconds / 1e9)

    def reading(self, message: Any, read: Callable[[Any], list[float]]) -> Reading:
        """A message with no header counts as made when it comes."""
        if (header := getattr(message, "header", None)) is None:
            return Reading(read(message), self.now())
        return Reading(read(message), header.stamp.sec + header.stamp.nanosec / 1e9, header.frame_id.lstrip("/"))

    def on_state(self, message: Any) -> None:
        if self.config.state.is_about_others(message):
            return
        try:
            self.send(self.guard.take_estimate(self.reading(message, self.config.state.read)))
        except Malformed as fault:
            self.send(self.guard.refuse("malformed", f"the estimate is malformed: {fault}"))

    def on_nominal(self, message: Any) -> None:
        try:
            self.guard.nominal = Reading(self.config.command.read(message), self.now())
        except Malformed as fault:
            self.guard.nominal = f"the nominal command is malformed: {fault}"
            self.guard.counts["malformed"] += 1

    def on_feed(self, feed: Feed, message: Any) -> None:
        name = feed.parameter.name
        try:
            self.guard.take_parameter(name, self.reading(message, feed.read))
        except Malformed as fault:
            self.guard.readings[name] = f"the message of `{name}` is malformed: {fault}"
            self.guard.counts["malformed"] += 1

    def on_timer(self) -> None:
        self.send(self.guard.expire())

    def send(self, decision: Decision | None) -> None:
        if decision:
            message = self.config.command.write(decision.input.tolist())
            if hasattr(message, "header"):
                message.header.stamp = self.node.get_clock().now().to_msg()
            self.commands.publish(message)
        self.timer.timer_period_ns = max(1000, int(1e9 * (self.guard.due - self.now())))
        self.timer.reset()
        if decision:
            earlier, self.latest = self.latest, decision
            if not earlier or (earlier.message, earlier.is_proved) != (decision.message, decision.is_proved):
                self.report()

    def report(self) -> None:
        if not (latest := self.latest):
            return
        values = {"status": latest.status or "NONE", "proved": latest.is_proved, **self.guard.counts}
        status = DiagnosticStatus(
            level=bytes([latest.level]),
            name=self.node.get_fully_qualified_name(),
            message=latest.message,
            hardware_id=self.config.filter.name,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.node.get_clock().now().to_msg()
        self.diagnostics.publish(array)
        if latest.message != self.logged[0] and abs(self.now() - self.logged[1]) >= _LOG_SECONDS:
            self.logged = latest.message, self.now()
            # A logger wants a line of source for each severity.
            if latest.level == Level.OK:
                self.node.get_logger().info(latest.message)
            else:
                self.node.get_logger().warning(latest.message)

    def stop(self) -> None:
        """Leaves the robot with the fallback, which needs no estimate."""
        self.send(Decision(self.config.filter.fallback, Level.ERROR, "the node has stopped; sending the fallback"))
        self.commands.wait_for_all_acked(Duration(seconds=0.5))


def _refuse_change(_: object) -> Any:
    return SetParametersResult(successful=False, reason="parameters are read once, at the start")


def run(arguments: list[str]) -> None:
    # With ROS's own handlers nothing could be published after a signal.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda caught, _: signals.append(caught))
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        node = Node("safety_filter", automatically_declare_parameters_from_overrides=True)
        own = SafetyFilter(node)
    except (RuntimeError, InvalidTopicNameException) as mistake:
        raise ValueError(str(mistake)) from mistake
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not signals:
            executor.spin_once(timeout_sec=_REPORT_SECONDS)
    finally:
        own.stop()
        node.destroy_node()
        rclpy.shutdown()
