"""The node under real rclpy, with a robot in another process. Both are in a network that has only loopback."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from peer import HERE, NODE, manual

ARM_PARAMETERS = "safety_filter:\n  ros__parameters:\n    model: arm.cbf\n    joints: [shoulder, elbow]\n"
REPORTED = {
    "lost": (2, "the estimate has stopped"),
    "late": (2, "older than the model's `delay`"),
    "nan": (2, "the estimate is malformed"),
    "bad nominal": (1, "the nominal command is malformed"),
    "no nominal": (1, "the nominal command has stopped"),
    "none": (0, "certified"),
}


@pytest.mark.parametrize("kind", ["base", "arm"])
def test_a_robot_stays_safe_through_every_fault(kind):
    Path("filter.yaml").write_text(manual("yaml") if kind == "base" else ARM_PARAMETERS)
    node = subprocess.Popen(NODE)
    robot = subprocess.Popen([sys.executable, HERE / "robot.py", kind], stdout=subprocess.PIPE, text=True)
    try:
        assert robot.stdout.readline() == "stop the node\n"
        node.send_signal(signal.SIGTERM if kind == "base" else signal.SIGINT)
        *phases, last = json.loads(robot.stdout.readline())
        assert node.wait(20) == 0
    finally:
        node.kill()
        robot.kill()
    # It starts at 0.7 or more, and stops short by the margin for the delay.
    assert 0 <= min(phase["least h"] for phase in phases) < 0.35
    for phase in phases:
        level, words = REPORTED[phase["fault"]]
        matching = [own for own in phase["reports"] if own["level"] == level and words in own["message"]]
        assert matching and all((own["proved"] == "True") == (level < 2) for own in matching[:1]), phase
        if phase["fault"] != "none" and kind == "base":
            assert max(map(abs, phase["inputs"][-1])) < 0.05, phase
    assert any(own["status"] == "CERTIFIED" for own in phases[-1]["reports"])
    assert last["inputs"][-1] == [0, 0] and "the node has stopped" in last["reports"][-1]["message"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("model: rover.cbf", "model: absent.cbf"), "cannot read absent.cbf"),
        (("max_age", "maxage"), "set the ROS parameter `parameters.rocks.max_age`"),
        (("    model:", "    input.timout: 1.0\n    model:"), "did you mean `input.timeout`"),
        (("    model:", "    input.latency: 1.0\n    model:"), "every estimate would be too old"),
        (("    model:", "    input.nominal_topic: /cmd_vel\n    model:"), "would pass unfiltered"),
        (("    model:", "    input.topic: a b\n    model:"), "a b"),
        (("    model:", "    joints: [a]\n    model:"), "a field for each of x, y, heading"),
        (("position.x", "positon.x"), "has no field `positon`; it has position, orientation"),
        (("position.x", "position"), "not a number"),
        (("PoseArray", "PoseList"), "no message type"),
        (("topic: rocks", "topic: y"), "`parameters.rocks.topic` must be text, not True; put it in quotes"),
        (("0.3]", "0.3"), "cannot read the ROS parameters in filter.yaml"),
        (("topic: rocks", "value: [[1, 2], [3, 4], [5, 6]]"), "`parameters.rocks.value` must be finite numbers for cx"),
    ],
)
def test_a_mistake_stops_the_node_and_names_its_cause(change, message):
    Path("filter.yaml").write_text(manual("yaml").replace(*change))
    said = subprocess.run(NODE, capture_output=True, text=True, timeout=60)
    assert said.returncode == 2 and message in said.stderr and "Traceback" not in said.stderr
