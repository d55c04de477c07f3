"""The topics of the commands, with the types that their other ends have."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from ._config import Config
from ._fields import Command

# Only the newest message matters, and this takes it from a publisher of any kind.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def _kinds(ends: list[Any]) -> set[str]:
    return {end.topic_type.replace("/msg/", "/") for end in ends}


def _listed(kinds: set[str]) -> str:
    return " and ".join(sorted(kinds))


class Topics:
    """ROS connects no two ends whose types differ, so the node follows the others' where it can, and else complains."""

    def __init__(self, node: Any, config: Config, on_nominal: Callable[[Command, Any], None]) -> None:
        self.node, self.config, self.on_nominal = node, config, on_nominal
        self._publish_as(config.command)
        self._subscribe_as(config.command)
        # Why the robot may not get the commands, and why the node does not get some messages.
        self.unheard = ""
        self.complaints: list[str] = []

    def _publish_as(self, command: Command) -> None:
        self.command, self.publisher = command, self.node.create_publisher(command.type, self.config.topic, 1)

    def _subscribe_as(self, nominal: Command) -> None:
        topic, callback = self.config.nominal_topic, partial(self.on_nominal, nominal)
        self.nominal, self.subscription = nominal, self.node.create_subscription(nominal.type, topic, callback, NEWEST)

    def _other(self, kinds: set[str], own: Command) -> Command | None:
        """The form of the command that suits these ends, if `own` suits none of them."""
        return None if own.kind in kinds else next((form for form in self.config.forms if form.kind in kinds), None)

    def survey(self) -> bool:
        """Tells whether the commands changed their type."""
        node, config = self.node, self.config
        wanted = _kinds(node.get_publishers_info_by_topic(config.nominal_topic))
        taken = _kinds(node.get_subscriptions_info_by_topic(config.topic))
        if nominal := self._other(wanted, self.nominal):
            node.destroy_subscription(self.subscription)
            self._subscribe_as(nominal)
        if command := None if config.is_type_given else self._other(taken or wanted, self.command):
            node.destroy_publisher(self.publisher)
            self._publish_as(command)
        # Where subscribers differ, only the user can say which of them is the robot.
        others, own = taken - {self.command.kind}, self.command.kind
        is_unheard = others and not (config.is_type_given and own in taken)
        cure = "set `input.type` to the robot's"
        self.unheard = f"`{config.topic}` is read as {_listed(others)} but sent as {own}; {cure}" if is_unheard else ""
        self.complaints = []
        for topic, own, cure in (
            (config.nominal_topic, self.nominal.kind, "give it one type, which fits `input.type`"),
            (config.state_topic, config.state_kind, "set `state.type`"),
            *((feed.topic, feed.kind, f"set `parameters.{feed.parameter.name}.type`") for feed in config.feeds),
        ):
            if others := _kinds(node.get_publishers_info_by_topic(topic)) - {own}:
                self.complaints.append(f"`{topic}` is sent as {_listed(others)} but read as {own}; {cure}")
        return command is not None
