"""The command `sdcbf-ros`."""

import sys

_USAGE = """usage: sdcbf-ros --ros-args -p model:=MODEL.cbf [--params-file FILE.yaml]

Filters a robot's commands. ROS parameters say which topics and fields are the state, the input and the obstacles:
docs/ros.md lists them."""


def main() -> int:
    """Runs the node until it is stopped. The exit status is 2 for a mistake in its parameters or its model."""
    if {"-h", "--help"} & set(sys.argv):
        print(_USAGE)
        return 0
    try:
        from ._process import run
    except ImportError as cause:
        advice = "source your ROS 2 installation, or if there is none, install sdcbf[ros]"
        print(f"error: {cause}; {advice}", file=sys.stderr)
        return 2
    try:
        run(sys.argv)
    except ValueError as mistake:
        print("error: " + str(mistake).removeprefix("error: "), file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
