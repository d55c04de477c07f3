"""The node's ROS parameters, checked against the model."""

import difflib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .._description import Parameter
from .._filter import Filter
from ._fields import Command, Fields, Malformed, Path, message_class, number_in
from ._headers import Header

_ODOMETRY, _TWIST = "nav_msgs/Odometry", "geometry_msgs/Twist"
# Where each form of a twist has its fields.
_TWISTS = {_TWIST: "", f"{_TWIST}Stamped": "twist."}
_JOINTS, _ARRAY = "sensor_msgs/JointState", "std_msgs/Float64MultiArray"
_SPEEDS = {"v speed": "linear.x", "w omega ω": "angular.z"}
# The field that a state or an input of one of these names has, unless the parameters say otherwise.
_USUAL = {
    _ODOMETRY: {
        **{axis: f"pose.pose.position.{axis}" for axis in "xyz"},
        "heading yaw theta θ psi ψ": "pose.pose.orientation.yaw",
        **{names: f"twist.twist.{field}" for names, field in _SPEEDS.items()},
    },
    _TWIST: _SPEEDS,
    f"{_TWIST}Stamped": {names: f"twist.{field}" for names, field in _SPEEDS.items()},
}
_MODEL = (
    "the path of a model file; in a parameter file, it goes under the node's name, which is `safety_filter` by default"
)
_KINDS = {str: "text", float: "a number that is not negative", bool: "true or false", list: "a list such as [a, b]"}
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")


def _listed(value: Any) -> Any:
    """A list comes through ROS as JSON. Any other text is a list of one."""
    if not isinstance(value, str):
        return list(value) if isinstance(value, Sequence) else value
    try:
        return json.loads(value) if value.startswith("[") else [value]
    except ValueError:
        return None


class _Given:
    """Hands out the parameters, and notices any that nobody asks for."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values
        self.asked: list[str] = []

    def optional(self, key: str, kind: type, default: Any = None) -> Any:
        self.asked.append(key)
        value = self.values.get(key)
        if value is None:
            return default
        if kind is float and type(value) in (int, float) and value >= 0:
            return float(value)
        if kind is list and isinstance(entries := _listed(value), list):
            if all(type(entry) in (str, int, float) for entry in entries):
                return [str(entry) for entry in entries]
        if kind is object or (kind in (str, bool) and isinstance(value, kind)):
            return value
        is_misread = kind in (str, list) and isinstance(value, bool | int | float)
        cure = "; put it in quotes, since ROS takes digits for a number, and y, n, on or off for true or false"
        raise ValueError(f"the ROS parameter `{key}` must be {_KINDS[kind]}, not {value!r}{cure * is_misread}")

    def required(self, key: str, kind: type, meaning: str) -> Any:
        if (value := self.optional(key, kind)) is None:
            raise ValueError(f"set the ROS parameter `{key}` to {meaning}")
        return value

    def message_type(self, key: str, default: str) -> str:
        return str(self.optional(key, str, default)).replace("/msg/", "/")

    def fields(self, key: str, names: Sequence[str], default: Sequence[str | None]) -> list[str]:
        texts = self.optional(key, list, list(default))
        if len(texts) != len(names) or None in texts:
            raise ValueError(f"set the ROS parameter `{key}` to a list with a field for each of {', '.join(names)}")
        return list(texts)

    def refuse_others(self) -> None:
        for key in self.values:
            if key not in self.asked and not key.startswith(_ROS_OWN):
                near = difflib.get_close_matches(key, self.asked, 1)
                raise ValueError(
                    f"the ROS parameter `{key}` has no use" + (f"; did you mean `{near[0]}`?" if near else "")
                )


@contextmanager
def _about(key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as mistake:
        raise ValueError(f"in the ROS parameters of `{key}`: {mistake}") from mistake


def _usual(kind: str, names: Sequence[str]) -> list[str | None]:
    table = {name: field for words, field in _USUAL.get(kind, {}).items() for name in words.split()}
    return [table.get(name) for name in names]


@dataclass(frozen=True)
class Feed:
    """A topic that gives one of the model's parameters."""

    parameter: Parameter
    topic: str
    kind: str
    # For a family: the list of its members in a message.
    members: Path | None
    # It is None where that list has all members' numbers, one after another.
    fields: Fields | None
    max_age: float
    is_latched: bool

    def read(self, message: Any) -> list[float]:
        """All its numbers, one member after another."""
        items, size = self.members.get(message) if self.members else [message], len(self.parameter.entries)
        numbers = [own for item in items for own in self.fields.read(item)] if self.fields else list(items)
        if len(numbers) % size or not all(map(math.isfinite, numbers)):
            raise Malformed(f"it does not have {size} finite numbers for each member")
        if len(numbers) > size * (self.parameter.capacity or 1):
            raise Malformed(f"it has more members than the {self.parameter.capacity} that the model has room for")
        return numbers

    def headers(self, message: Any) -> list[Header]:
        """That of each number, or the list's own if it has no members."""
        *way, last = self.members.parts(message) if self.members else [[message]]
        outer = Header().within(way)
        if not self.fields:
            return [outer] * max(1, len(last))
        return [own for item in last for own in self.fields.headers(item, outer=outer)] or [outer]


def _feed(given: _Given, parameter: Parameter) -> Feed:
    key, names = f"parameters.{parameter.name}", [name for name, _ in parameter.entries]
    topic = given.required(f"{key}.topic", str, f"the topic that gives `{parameter.name}`, or else set `{key}.value`")
    kind = given.message_type(f"{key}.type", _ARRAY)
    max_age = given.required(f"{key}.max_age", float, "the seconds after which a message is too old, which may be .inf")
    members, item, texts = None, kind, None
    if parameter.capacity is None:
        texts = given.fields(f"{key}.fields", names, [f"data[{own}]" for own in range(len(names)) if kind == _ARRAY])
    else:
        text = "data" if kind == _ARRAY else given.required(f"{key}.members", str, "the list of members in a message")
        with _about(key):
            members = Path(kind, text)
            item = members.entry_of(members.kind)
        texts = given.fields(f"{key}.fields", names, []) if "/" in item else None
    with _about(key):
        fields = None if texts is None else Fields(item, texts)
    return Feed(parameter, topic, kind, members, fields, max_age, given.optional(f"{key}.latched", bool, False))


def _value(parameter: Parameter, value: Any) -> list[float]:
    """From a number, a flat list, or a list for each member or row."""
    entries, size = _listed(value), len(parameter.entries)
    entries = entries if isinstance(entries, list) else [entries]
    if parameter.shape and all(isinstance(row, list) and len(row) == parameter.shape[-1] for row in entries):
        entries = [entry for row in entries for entry in row]
    found = [number_in(str(entry)) for entry in entries]
    numbers = [number for number in found if number is not None and math.isfinite(number)]
    is_whole = len(found) in (range(0, size * parameter.capacity + 1, size) if parameter.capacity else [size])
    if not is_whole or len(numbers) < len(found):
        each = f", for each of up to {parameter.capacity} members" if parameter.capacity else ""
        names = ", ".join(name for name, _ in parameter.entries)
        raise ValueError(
            f"the ROS parameter `parameters.{parameter.name}.value` must be finite numbers for {names}{each}"
        )
    return numbers


class Config:
    """Raises ValueError for any mistake."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        given = _Given(values)
        self.filter = Filter(given.required("model", str, _MODEL))
        joints = given.optional("joints", list)
        if joints is not None and len(set(joints)) < len(joints):
            raise ValueError("the ROS parameter `joints` names a joint twice")
        self._read_state(given, joints)
        self._read_input(given, joints is not None)
        self.feeds: list[Feed] = []
        self.constants: dict[str, list[float]] = {}
        model = self.filter._description
        for parameter in (own for own in model.parameters if own.name != model.clock):
            if (value := given.optional(f"parameters.{parameter.name}.value", object)) is None:
                self.feeds.append(_feed(given, parameter))
            else:
                self.constants[parameter.name] = _value(parameter, value)
        given.refuse_others()
        # Why nothing can be proved, if there is such a reason.
        self.doubt = ""
        for feed in self.feeds:
            if feed.is_latched and feed.parameter.moves and not hasattr(message_class(feed.kind), "header"):
                self.doubt = f"`{feed.parameter.name}` moves, and its latched message has no header to tell its age"
        if model.delay <= self.latency:
            raise ValueError(
                f"the model's `delay` is {model.delay:g} s, so every estimate would be too old; declare the longest time "
                f"from an estimate's stamp until its command acts, of which `input.latency` is {self.latency:g} s"
            )

    def _read_state(self, given: _Given, joints: list[str] | None) -> None:
        names = self.filter.state_names
        self.state_kind = given.message_type("state.type", _ODOMETRY if joints is None else _JOINTS)
        self.state_topic: str = given.optional("state.topic", str, "odom" if joints is None else "joint_states")
        usual = _usual(self.state_kind, names)
        if joints is not None:
            lists = ["position", "velocity"][: 1 + (len(names) > len(joints))]
            usual = [f"{field}['{joint}']" for field in lists for joint in joints]
        self.state_texts = given.fields("state.fields", names, usual)
        with _about("state"):
            self.state = Fields(self.state_kind, self.state_texts)

    def _read_input(self, given: _Given, has_joints: bool) -> None:
        names, kind = self.filter.input_names, given.message_type("input.type", _ARRAY if has_joints else _TWIST)
        self.topic: str = given.optional("input.topic", str, "commands" if has_joints else "cmd_vel")
        self.nominal_topic: str = given.optional("input.nominal_topic", str, f"{self.topic}_nominal")
        usual = [f"data[{index}]" for index in range(len(names))] if kind == _ARRAY else _usual(kind, names)
        texts = given.fields("input.fields", names, usual)
        spelt = {form: [start + text.removeprefix("twist.") for text in texts] for form, start in _TWISTS.items()}
        spelt = spelt if kind in spelt else {kind: texts}
        with _about("input"):
            self.command = Command(kind, spelt.pop(kind))
            # The types that a command may have.
            self.forms = [self.command, *(Command(*other) for other in spelt.items())]
        self.command_texts, self.is_type_given = self.command.texts, given.values.get("input.type") is not None
        self.frames: list[str] = [frame.lstrip("/") for frame in given.optional("input.frames", list, [])]
        self.timeout: float = given.optional("input.timeout", float, 0.25)
        self.latency: float = given.optional("input.latency", float, 0.0)
