"""The stamp and the frame of a number, from the headers on its path."""

from collections.abc import Iterable
from typing import Any, NamedTuple


class Header(NamedTuple):
    # It is None if there is no header, and 0 if every stamp is unset.
    nanoseconds: int | None = None
    frame: str = ""

    def within(self, parts: Iterable[Any]) -> "Header":
        """The header at the end of these nested parts of a message. What one leaves unset is that of the part around it."""
        nanoseconds, frame = self
        for part in parts:
            # Some messages have a header's fields as their own.
            header = getattr(part, "header", part)
            if hasattr(stamp := getattr(header, "stamp", None), "nanosec") and stamp is not None:
                nanoseconds = stamp.sec * 10**9 + stamp.nanosec or nanoseconds or 0
            if isinstance(name := getattr(header, "frame_id", None), str):
                frame = name.lstrip("/") or frame
        return Header(nanoseconds, frame)
