"""Paths to the numbers in a message, such as `pose.position.x`, `data[2]`, `position[elbow]` or `position['1']`."""

import importlib
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ._headers import Header

_STEP = re.compile(r"(\w+)(?:\[(?:(['\"])(.+?)\2|([^\]]+))\])?(?:\.(?=.)|$)")
_LIST = re.compile(r"sequence<([^,>]+).*>|(.+)\[\d+\]")
_NUMBER = re.compile(r"double|float(32|64)?|u?int\d+")
_QUATERNION = "geometry_msgs/Quaternion"
_ANGLES = ("roll", "pitch", "yaw")
# How far a quaternion's squared length may be from 1.
_UNIT = 0.01


class Malformed(Exception):
    """A message does not hold what it should."""


def message_class(name: str) -> Any:
    """For `nav_msgs/msg/Odometry` or `nav_msgs/Odometry`."""
    parts = name.split("/")
    try:
        return getattr(importlib.import_module(f"{parts[0]}.msg"), parts[-1])
    except (ImportError, AttributeError, ValueError) as cause:
        raise ValueError(f"there is no message type {name!r} here; write it like nav_msgs/msg/Odometry") from cause


def _kinds(kind: str) -> dict[str, str]:
    angles = dict.fromkeys(_ANGLES if kind == _QUATERNION else (), "angle")
    return {**message_class(kind).get_fields_and_field_types(), **angles} if "/" in kind else {}


def _angle(quaternion: Any, name: str) -> float:
    w, x, y, z = quaternion.w, quaternion.x, quaternion.y, quaternion.z
    length = w * w + x * x + y * y + z * z
    if not abs(length - 1) < _UNIT:
        raise Malformed("a quaternion's length is not 1")
    if name == "pitch":
        return math.asin(max(-1.0, min(1.0, 2 * (w * y - z * x) / length)))
    if name == "roll":
        return math.atan2(2 * (w * x + y * z), length - 2 * (x * x + y * y))
    return math.atan2(2 * (w * z + x * y), length - 2 * (y * y + z * z))


def _names_another(message: Any, index: int) -> bool:
    """Whether an entry at another index has this one as its name, so that either could be meant."""
    names = getattr(message, "name", None)
    return isinstance(names, list) and str(index) in names and names.index(str(index)) != index


class Path:
    """A path that has been checked against a message type. `kind` is the type that it leads to."""

    def __init__(self, kind: str, text: str) -> None:
        self.text = text
        self.steps: list[tuple[str, int | str | None]] = []
        place = 0
        while place < len(text) or not self.steps:
            if not (step := _STEP.match(text, place)):
                raise ValueError(f"{text!r} is not a path such as pose.position.x or data[0]")
            (name, _, quoted, bare), kinds, place = step.groups(), _kinds(kind), step.end()
            index = int(bare) if bare and bare.isdecimal() else quoted or bare
            if name not in kinds:
                raise ValueError(f"in {text!r}, {kind} has no field `{name}`; it has {', '.join(kinds) or 'none'}")
            kind = kinds[name]
            if index is not None:
                kind = self.entry_of(kind)
                if isinstance(index, str) and "name" not in kinds:
                    raise ValueError(f"in {text!r}, the index must be a number, since the message has no list of names")
            self.steps.append((name, index))
        self.kind = kind

    def entry_of(self, kind: str) -> str:
        if not (found := _LIST.fullmatch(kind)):
            raise ValueError(f"in {self.text!r}, a list was expected, and not a {kind}")
        return found[1] or found[2]

    def is_absent(self, message: Any) -> bool:
        """Whether it is of a joint, and the message leaves out that joint or that list."""
        name, index = self.steps[0]
        return isinstance(index, str) and not (index in message.name and len(getattr(message, name)))

    def get(self, message: Any) -> Any:
        return list(self.parts(message))[-1]

    def parts(self, message: Any) -> Iterator[Any]:
        """The message, and then each part of it that the path goes through or ends at."""
        yield message
        for name, index in self.steps:
            if name in _ANGLES and self.kind == "angle":
                yield _angle(message, name)
                return
            entries = getattr(message, name)
            if isinstance(index, str):
                if list(message.name).count(index) != 1 or len(message.name) != len(entries):
                    raise Malformed(f"it does not have one `{name}` for `{index}`")
                index = list(message.name).index(index)
            elif index is not None and _names_another(message, index):
                raise Malformed(f"`{name}[{index}]` is not its entry named {index}; for that, write {name}['{index}']")
            if index is not None and index >= len(entries):
                raise Malformed(f"its `{name}` has only {len(entries)} entries")
            message = entries if index is None else entries[index]
            yield message

    def set(self, message: Any, value: float) -> None:
        *way, (last, index) = self.steps
        for name, _ in way:
            message = getattr(message, name)
        if isinstance(index, int):
            entries = list(getattr(message, last))
            entries += [0.0] * (index + 1 - len(entries))
            entries[index] = value
            setattr(message, last, entries)
        else:
            setattr(message, last, value)


def number_in(text: str) -> float | None:
    """An integer keeps all its digits."""
    try:
        return int(text) if math.isfinite(float(text)) and text.lstrip("+-").isdecimal() else float(text)
    except ValueError:
        return None


def _read(entry: Path | float, message: Any) -> float:
    """An integer stays one, so that its rounding can be counted."""
    number: float = entry.get(message) if isinstance(entry, Path) else entry
    if not math.isfinite(number):
        raise Malformed("a number in it is not finite")
    return number


class Fields:
    """The numbers in one type of message. Text that is a number stands for itself."""

    def __init__(self, kind: str, texts: Sequence[str]) -> None:
        self.texts = list(texts)
        self.entries = [Path(kind, text) if (number := number_in(text)) is None else number for text in texts]
        self.paths = [entry for entry in self.entries if isinstance(entry, Path)]
        for path in self.paths:
            if not (path.kind == "angle" or _NUMBER.fullmatch(path.kind)):
                raise ValueError(f"{path.text!r} is a {path.kind}, and not a number")
        self.names = {index for path in self.paths for _, index in path.steps[:1] if isinstance(index, str)}

    def is_about_others(self, message: Any) -> bool:
        """Whether it names none of our joints, as those of a gripper on the same topic do."""
        return bool(self.names and message.name and self.names.isdisjoint(message.name))

    def read(self, message: Any) -> list[float]:
        return [_read(entry, message) for entry in self.entries]

    def read_present(self, message: Any) -> dict[int, float]:
        """The numbers by their indices, less those of joints that may come in another message."""
        entries = dict(enumerate(self.entries))
        present = [at for at, entry in entries.items() if not (isinstance(entry, Path) and entry.is_absent(message))]
        return {at: _read(entries[at], message) for at in (present if self.names and message.name else entries)}

    def headers(self, message: Any, indices: Iterable[int] | None = None, outer: Header | None = None) -> list[Header]:
        """That of each number, or of those at `indices`. A constant goes with the newest of the others."""
        outer = (outer or Header()).within([message])
        entries = self.entries if indices is None else [self.entries[at] for at in indices]
        found = [outer.within(entry.parts(message)) if isinstance(entry, Path) else None for entry in entries]
        newest = max(filter(None, found), key=lambda own: own.nanoseconds or 0, default=outer)
        return [own or newest for own in found] or [outer]


class Command(Fields):
    """The fields of a command, which is written too."""

    def __init__(self, kind: str, texts: Sequence[str]) -> None:
        super().__init__(kind, texts)
        self.kind, self.type = kind, message_class(kind)
        for text, entry in zip(texts, self.entries, strict=True):
            is_plain = isinstance(entry, Path) and not self.names and all(own is None for _, own in entry.steps[:-1])
            if not (is_plain and isinstance(entry, Path) and entry.kind.startswith(("double", "float"))):
                raise ValueError(
                    f"{text!r} cannot be written; an input must be a float in the message, such as data[0]"
                )
        if len(set(texts)) < len(texts):
            raise ValueError("two inputs have the same field")
        blank = self.write([0.0] * len(texts))
        lists = (Path(kind, path.text.rpartition("[")[0]) for path in self.paths if path.text.endswith("]"))
        self.lengths = {path.text: (path, len(path.get(blank))) for path in lists}

    def read(self, message: Any) -> list[float]:
        for text, (path, length) in self.lengths.items():
            if len(path.get(message)) != length:
                raise Malformed(f"its `{text}` has {len(path.get(message))} entries, and not {length}")
        return super().read(message)

    def write(self, numbers: Sequence[float]) -> Any:
        """Every other field is zero, so that nothing reaches the robot unfiltered."""
        message = self.type()
        for path, number in zip(self.paths, numbers, strict=True):
            path.set(message, float(number))
        return message
