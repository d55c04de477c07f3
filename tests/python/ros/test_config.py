"""Fields of real messages."""

import math

import pytest
from geometry_msgs.msg import Pose, Quaternion
from sdcbf.ros._config import Config
from sdcbf.ros._fields import Command, Fields, Malformed
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray, Int64

MODEL = """
state = [x, speed], input = [w in -1..=1], parameters = [mass, shift[2], posts = [at, r; 2]], dynamics = [speed, w/mass],
h = at - r - x + shift[0] + shift[1], gamma = 2, period = 0.1, delay = 0.05,
"""
GIVEN = {
    "model": MODEL,
    "input.type": "geometry_msgs/msg/TwistStamped",
    "parameters.shift.value": [1, 2],
    "parameters.mass.topic": "mass",
    "parameters.mass.type": "std_msgs/Float64",
    "parameters.mass.fields": ["data"],
    "parameters.mass.max_age": math.inf,
    "parameters.posts.topic": "posts",
    "parameters.posts.max_age": 1,
}


def test_angles_come_from_a_quaternion_of_length_one():
    (cr, sr), (cp, sp), (cy, sy) = ((math.cos(own / 2), math.sin(own / 2)) for own in (0.3, -0.5, 2.5))
    w, x, y, z = (
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    )
    fields = Fields("geometry_msgs/Pose", ["orientation.roll", "orientation.pitch", "orientation.yaw", "7"])
    assert fields.read(Pose(orientation=Quaternion(w=w, x=x, y=y, z=z))) == pytest.approx([0.3, -0.5, 2.5, 7])
    with pytest.raises(Malformed, match="quaternion"):
        fields.read(Pose(orientation=Quaternion(w=0.0)))


def test_joints_are_found_by_name():
    fields = Fields("sensor_msgs/JointState", ["position[b.1]", "position[a]"])
    assert fields.read(JointState(name=["a", "c", "b.1"], position=[1.0, 2.0, 3.0])) == [3, 1]
    for names, positions in (["a"], [1.0]), (["a", "b.1"], []), (["a", "b.1", "a"], [1.0] * 3), ([], []):
        assert not fields.is_about_others(JointState(name=names))
        with pytest.raises(Malformed):
            fields.read(JointState(name=names, position=positions))


def test_a_command_has_only_fields_that_can_be_written():
    assert list(Command("std_msgs/Float64MultiArray", ["data[2]", "data[0]"]).write([1, 2]).data) == [2, 0, 1]
    for kind, texts in (
        ("std_msgs/Int32", ["data"]),
        ("geometry_msgs/Pose", ["orientation.yaw"]),
        ("std_msgs/Float64", ["data"] * 2),
    ):
        with pytest.raises(ValueError):
            Command(kind, texts)


def test_parameters_come_from_values_and_from_topics():
    config = Config(GIVEN)
    mass, posts = config.feeds
    assert config.state_texts == ["pose.pose.position.x", "twist.twist.linear.x"] and config.command_texts == [
        "twist.angular.z"
    ]
    assert config.constants == {"shift": [1, 2]} and mass.read(Float64(data=2.0)) == [2]
    assert posts.read(Float64MultiArray(data=[1.0, 2.0])) == [1, 2] and posts.read(Float64MultiArray()) == []
    for numbers in [1.0], [1.0] * 6, [math.nan, 1.0]:
        with pytest.raises(Malformed):
            posts.read(Float64MultiArray(data=numbers))
    for value in 1, [1.0, math.nan], "far", []:
        with pytest.raises(ValueError, match=r"shift\[0\], shift\[1\]"):
            Config({**GIVEN, "parameters.shift.value": value})


def test_a_joint_whose_name_is_a_number_is_not_an_index():
    message = JointState(name=["1", "2", "3"], position=[0.1, 0.2, 0.3])
    model = "state = [q[2]], input = [u[2] in -1..=1], dynamics = u, h = 1 - q, gamma = 2, period = 0.1, delay = 0.05"
    for joints in ["1", "2"], [1, 2]:
        assert Config({"model": model, "joints": joints}).state.read(message) == [0.1, 0.2]
    assert Fields("sensor_msgs/JointState", ['position["3"]', "position[0]"]).read(message) == [0.3, 0.1]
    with pytest.raises(Malformed, match=r"write position\['1'\]"):
        Fields("sensor_msgs/JointState", ["position[1]"]).read(message)
    with pytest.raises(ValueError, match="twice"):
        Config({"model": model, "joints": ["a", "a"]})


def test_a_message_may_have_only_some_joints_or_some_lists():
    fields = Fields("sensor_msgs/JointState", ["position[a]", "position[b]", "velocity[a]"])
    assert fields.read_present(JointState(name=["c", "a"], position=[1.0, 2.0])) == {0: 2}
    assert fields.read_present(JointState(name=["a"], velocity=[3.0])) == {2: 3}
    for broken in JointState(position=[1.0]), JointState(name=["c", "a"], position=[1.0]):
        with pytest.raises(Malformed):
            fields.read_present(broken)


def test_an_integer_keeps_its_digits():
    far = 2**60 + 100
    assert Fields("std_msgs/Int64", ["data", str(far)]).read(Int64(data=far)) == [far, far]
    assert Config({**GIVEN, "parameters.shift.value": [far, 1]}).constants == {"shift": [far, 1]}


def test_a_latched_message_with_no_header_cannot_tell_where_a_moving_thing_is():
    latched, moving = {"parameters.posts.latched": True}, {"model": MODEL + "rates = [at = 1]"}
    assert not Config(GIVEN | latched).doubt and not Config(GIVEN | moving).doubt
    assert "no header" in Config(GIVEN | latched | moving).doubt
