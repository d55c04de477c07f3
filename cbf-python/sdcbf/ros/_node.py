"""The node: topics in, a command and diagnostics out."""

import time
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock as RosClock
from rclpy.clock import ClockType  # type: ignore[attr-defined, unused-ignore]
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.validate_topic_name import validate_topic_name

from ._clock import Clock
from ._config import Config, Feed
from ._fields import Command, Fields, Malformed, message_class
from ._guard import Decision, Guard, Level
from ._headers import Header
from ._readings import Parts, Reading
from ._topics import NEWEST, Topics

_LATCHED = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_REPORT_SECONDS = 0.2
_LOG_SECONDS = 1.0


def _quality(fields: list[Fields | None]) -> Any:
    """Each joint may come in its own message, and others on the topic must not push those out."""
    joints = sum(len(own.paths) for own in fields if own and own.names)
    return QoSProfile(depth=joints + 4, reliability=ReliabilityPolicy.BEST_EFFORT) if joints else NEWEST


def _has_unset_stamp(headers: list[Header]) -> bool:
    return any(own.nanoseconds == 0 for own in headers)


def _unset_as_absent(headers: list[Header]) -> list[Header]:
    return [Header(own.nanoseconds or None, own.frame) for own in headers]


class SafetyFilter:
    def __init__(self, node: Any) -> None:
        given = {name: own.value for name, own in node.get_parameters_by_prefix("").items()}
        self.node, self.config = node, Config(given)
        config = self.config
        for topic in config.topic, config.nominal_topic, config.state_topic, *(feed.topic for feed in config.feeds):
            validate_topic_name(topic)
        if node.resolve_topic_name(config.topic) == node.resolve_topic_name(config.nominal_topic):
            raise ValueError("`input.topic` and `input.nominal_topic` are the same, so commands would pass unfiltered")
        # Seconds since 1970 would lose the last digits of a stamp.
        self.epoch: int = node.get_clock().now().nanoseconds
        self.clock = Clock(self.read_clock, has_ticks=bool(given.get("use_sim_time")))
        self.guard = Guard(
            config.filter,
            self.clock,
            timeout=config.timeout,
            latency=config.latency,
            max_ages={feed.parameter.name: feed.max_age for feed in config.feeds},
            constants=config.constants,
            frames=config.frames,
        )
        self.guard.doubt = config.doubt
        self.latest: Decision | None = None
        self.logged = "", -_LOG_SECONDS
        self.state_parts = Parts(len(config.state.entries), config.filter.period)
        self.topics = Topics(node, config, self.on_nominal)
        self.diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.timer = node.create_timer(config.filter.period, self.on_timer)
        # A simulator's clock may be paused, or missing.
        steady = RosClock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(_REPORT_SECONDS, self.on_survey, clock=steady)
        self.subscribe_to_feeds()
        quality = _quality([config.state])
        node.create_subscription(message_class(config.state_kind), config.state_topic, self.on_state, quality)
        # A parameter that changed now would have no effect.
        node.add_on_set_parameters_callback(_refuse_change)
        for topic, names, texts in (
            (config.state_topic, config.filter.state_names, config.state_texts),
            (f"{config.nominal_topic} -> {config.topic}", config.filter.input_names, config.command_texts),
        ):
            node.get_logger().info(f"{topic}: {', '.join(map(' = '.join, zip(names, texts, strict=True)))}")

    def subscribe_to_feeds(self) -> None:
        """Parameters that share a topic take each message together, so that they have one stamp."""
        sharing: dict[tuple[str, str, bool], list[tuple[Feed, Parts]]] = {}
        for feed in self.config.feeds:
            parts = Parts(len(feed.parameter.entries), feed.max_age)
            sharing.setdefault((feed.topic, feed.kind, feed.is_latched), []).append((feed, parts))
        for (topic, kind, is_latched), feeds in sharing.items():
            quality = _LATCHED if is_latched else _quality([feed.fields for feed, _ in feeds])
            self.node.create_subscription(message_class(kind), topic, partial(self.on_feeds, feeds), quality)

    def read_clock(self) -> float:
        return float((self.node.get_clock().now().nanoseconds - self.epoch) / 1e9)

    def dated(self, headers: list[Header], arrival: float) -> tuple[list[float], str]:
        """The stamps and their one frame. A number with no header counts as made when it comes."""
        stamps = [arrival if own.nanoseconds is None else (own.nanoseconds - self.epoch) / 1e9 for own in headers]
        self.clock.see_stamp(max(stamps))
        frame, *others = sorted({own.frame for own in headers} - {""}) or [""]
        if others:
            raise Malformed(f"it has numbers in the frames {frame!r} and {others[0]!r}")
        return stamps, frame

    def on_state(self, message: Any) -> None:
        fields, parts = self.config.state, self.state_parts
        try:
            if fields.is_about_others(message):
                if parts.held:
                    return
            else:
                found = fields.read_present(message)
                headers = fields.headers(message, found)
                if _has_unset_stamp(headers) and not self.clock.has_ticks:
                    raise Malformed("its stamp is unset")
                if estimate := parts.take(found, *self.dated(headers, self.clock())):
                    self.clock.see_estimate(estimate.stamp)
                    self.send(self.guard.take_estimate(estimate))
        except Malformed as fault:
            self.send(self.guard.refuse("malformed", f"the estimate is malformed: {fault}"))
            return
        if missing := ", ".join(fields.texts[at] for at in parts.missing()):
            self.guard.fault = f"the estimate is incomplete: no message within a period has given {missing}"

    def on_nominal(self, command: Command, message: Any) -> None:
        try:
            # Many tools leave the stamp of a command unset.
            stamps, frame = self.dated(_unset_as_absent(command.headers(message)), self.clock())
            self.guard.take_nominal(Reading(command.read(message), min(stamps), frame))
        except Malformed as fault:
            self.guard.nominal = f"the nominal command is malformed: {fault}"
            self.guard.counts["malformed"] += 1

    def on_feeds(self, feeds: list[tuple[Feed, Parts]], message: Any) -> None:
        arrival = self.clock()
        for feed, parts in feeds:
            name = feed.parameter.name
            joints = feed.fields if feed.fields and feed.fields.names and not feed.members else None
            if joints and joints.is_about_others(message):
                continue
            try:
                found = joints.read_present(message) if joints else dict(enumerate(feed.read(message)))
                headers = joints.headers(message, found) if joints else feed.headers(message)
                if feed.parameter.moves and _has_unset_stamp(headers):
                    raise Malformed("it moves, and its stamp is unset")
                # Markers that stand still often have no stamp, and no header around them.
                stamps, frame = self.dated(
                    headers if hasattr(message, "header") else _unset_as_absent(headers), arrival
                )
                if not joints:
                    self.guard.take_parameter(
                        name, Reading([*found.values()], max(stamps), frame, stamps[: len(found)])
                    )
                elif reading := parts.take(found, stamps, frame):
                    self.guard.take_parameter(name, reading)
            except Malformed as fault:
                self.guard.surroundings.faults[name] = f"the message of `{name}` is malformed: {fault}"
                self.guard.counts["malformed"] += 1

    def on_timer(self) -> None:
        self.send(self.guard.expire())

    def on_survey(self) -> None:
        if self.topics.survey():
            self.guard.run.interrupt()
        self.guard.doubt = self.topics.unheard or self.config.doubt
        if self.clock.has_ticks and self.clock.reading == 0 and not self.clock.tick:
            self.topics.complaints.append("`use_sim_time` is set, but `/clock` has not started")
            self.on_timer()
        self.report()

    def send(self, decision: Decision | None) -> None:
        if decision:
            message = self.topics.command.write(decision.input.tolist())
            if hasattr(message, "header"):
                message.header.stamp = self.node.get_clock().now().to_msg()
                message.header.frame_id = next(iter(self.guard.frames), "")
            self.topics.publisher.publish(message)
        self.timer.timer_period_ns = max(1000, int(1e9 * (self.guard.due - self.clock())))
        self.timer.reset()
        if decision:
            earlier, self.latest = self.latest, decision
            if not earlier or (earlier.message, earlier.is_proved) != (decision.message, decision.is_proved):
                self.report()

    def report(self) -> None:
        if not (latest := self.latest):
            return
        unheard, complaints = self.topics.unheard, self.topics.complaints
        level = max(latest.level, Level.ERROR if unheard else Level.WARN if complaints else Level.OK)
        message = "; ".join(filter(None, [latest.message, *complaints, unheard * (unheard not in latest.message)]))
        values = {"status": latest.status or "NONE", "proved": latest.is_proved and not unheard, **self.guard.counts}
        status = DiagnosticStatus(
            level=bytes([level]),
            name=self.node.get_fully_qualified_name(),
            message=message,
            hardware_id=self.config.filter.name,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.node.get_clock().now().to_msg()
        self.diagnostics.publish(array)
        if message != self.logged[0] and time.monotonic() - self.logged[1] >= _LOG_SECONDS:
            self.logged = message, time.monotonic()
            # A logger wants a line of source for each severity.
            if level == Level.OK:
                self.node.get_logger().info(message)
            else:
                self.node.get_logger().warning(message)

    def stop(self) -> None:
        """Leaves the robot with the fallback."""
        self.send(self.guard.stop())
        self.topics.publisher.wait_for_all_acked(Duration(seconds=0.5))


def _refuse_change(_: object) -> Any:
    return SetParametersResult(successful=False, reason="parameters are read once, at the start")
