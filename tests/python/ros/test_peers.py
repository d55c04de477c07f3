"""The node among peers that differ from the manual's: other types, clocks, stamps and spellings."""

import itertools
import signal
from pathlib import Path

import pytest
from geometry_msgs.msg import Point, PointStamped, PoseStamped, Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as Poses
from peer import running
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

BASE = ["model: rover.cbf", "parameters.rocks.value: [5, 0, 0.3]"]


def twist_of(message):
    return getattr(message, "twist", message)


def driving(peer, kind=Twist, age=0.0, frame="base_link"):
    """A base that stands at the origin, and is asked for 0.25 m/s."""

    def sample():
        nominal = Twist(linear=Vector3(x=0.25))
        peer.send("cmd_vel_nominal", nominal if kind is Twist else peer.stamped(kind(twist=nominal), frame, age))
        peer.send("odom", peer.stamped(Odometry(), "odom"))

    return sample


def until_speed(peer, heard, speed, sample):
    heard.clear()
    peer.until(lambda: heard and twist_of(heard[-1]).linear.x == speed, sample)


@pytest.mark.parametrize(
    ("wanted", "taken"), [(TwistStamped, TwistStamped), (Twist, TwistStamped), (TwistStamped, Twist)]
)
def test_each_topic_gets_the_twist_that_its_other_end_has(wanted, taken):
    with running(BASE) as peer:
        until_speed(peer, peer.listen(taken, "cmd_vel"), 0.25, driving(peer, wanted))
        peer.until_said("certified", driving(peer, wanted), level=0, proved="True")


def test_a_type_that_does_not_fit_is_named():
    with running([*BASE, "input.type: geometry_msgs/msg/Twist"]) as peer:
        peer.listen(TwistStamped, "cmd_vel")
        words = "`cmd_vel` is read as geometry_msgs/TwistStamped but sent as geometry_msgs/Twist; set `input.type`"
        report = peer.until_said(words, driving(peer), status="CERTIFIED")
        assert (report["level"], report["proved"]) == (2, "False")
    with running(BASE) as peer:
        words = "`odom` is sent as geometry_msgs/Point but read as nav_msgs/Odometry; set `state.type`"
        peer.until_said(words, lambda: peer.send("odom", Point()))


def test_a_nominal_command_counts_by_its_stamp_and_keeps_its_frame():
    with running(BASE) as peer:
        heard = peer.listen(TwistStamped, "cmd_vel")
        peer.until_said("older than `input.timeout`", driving(peer, TwistStamped, age=60))
        until_speed(peer, heard, 0, driving(peer, TwistStamped, age=60))
        until_speed(peer, heard, 0.25, driving(peer, TwistStamped))
        assert heard[-1].header.frame_id == "base_link"
        peer.until_said("in the frame 'camera', not 'base_link'", driving(peer, TwistStamped, frame="camera"))

        def unstamped():
            peer.send("cmd_vel_nominal", TwistStamped(twist=Twist(linear=Vector3(x=0.125))))
            peer.send("odom", peer.stamped(Odometry(), "odom"))

        until_speed(peer, heard, 0.125, unstamped)


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP])
def test_a_signal_leaves_the_robot_with_the_fallback(number):
    Path("rover.cbf").write_text(Path("rover.cbf").read_text() + "fallback = [-0.125, 0], backup = [0, 0],")
    with running(BASE, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)) as peer:
        heard = peer.listen(Twist, "cmd_vel")
        until_speed(peer, heard, 0.25, driving(peer))
        peer.process.send_signal(number)
        until_speed(peer, heard, -0.125, driving(peer))
        if number == signal.SIGTSTP:
            until_speed(peer, heard, 0.25, lambda: peer.process.send_signal(signal.SIGCONT) or driving(peer)())
        else:
            assert peer.process.wait(20) == 0


def test_a_simulators_clock_may_tick_more_slowly_than_the_estimates_come():
    with running([*BASE, "use_sim_time: true"]) as peer:
        peer.until_said("`/clock` has not started")
        steps = itertools.count(5000)

        def sample():
            step, clock, odometry = next(steps), Clock(), Odometry()
            clock.clock.sec, clock.clock.nanosec = divmod(step // 5 * 10**8, 10**9)
            odometry.header.stamp.sec, odometry.header.stamp.nanosec = divmod(step * 2 * 10**7, 10**9)
            peer.send("/clock", clock)
            peer.send("cmd_vel_nominal", Twist())
            peer.send("odom", odometry)

        first = peer.until_said("certified", sample, proved="True")
        peer.until(lambda: int(peer.reports[-1]["certified"]) > int(first["certified"]) + 50, sample)
        # Going by the clock alone, two in five would be from the future.
        assert int(peer.reports[-1].get("malformed", 0)) - int(first.get("malformed", 0)) < 5


@pytest.mark.parametrize("lag", [0, 0.005])
def test_joints_with_numbers_for_names_may_each_have_a_message(lag):
    with running(["model: arm.cbf", "joints: [1, 2]"]) as peer:
        heard = peer.listen(Float64MultiArray, "commands")

        def sample(names="312"):
            peer.send("commands_nominal", Float64MultiArray(data=[1.0, -1.0]))
            header = peer.stamped(JointState()).header
            for name in names:
                joint = JointState(header=header, name=[name], position=[0.76 * (name == "1")], velocity=[0.0])
                peer.send("joint_states", peer.stamped(joint, age=lag) if lag and name == "1" else joint)

        peer.until_said("has given position['2'], velocity['2']", lambda: sample("31"))
        peer.until_said("certified", sample, proved="True")
        heard.clear()
        peer.until(lambda: heard and heard[-1].data[1] == -1, sample)
        # The first joint is 0.24 from its limit, where ξ = 0.96 − a.
        assert heard[-1].data[0] < 0.96


def test_an_old_obstacle_is_where_its_rate_has_taken_it():
    Path("line.cbf").write_text("""
        state = [x], input = [v in -1..=1], parameters = [at, speed], rates = [at = speed], dynamics = [v],
        h = at - x, gamma = 2, period = 0.08, delay = 0.04,
    """)
    feeds = [
        f"parameters.{name}: {{topic: post, type: geometry_msgs/PointStamped, fields: [point.{axis}], max_age: 2}}"
        for name, axis in (("at", "x"), ("speed", "y"))
    ]
    with running(["model: line.cbf", *feeds]) as peer:

        def sample(age):
            peer.send("post", peer.stamped(PointStamped(point=Point(x=0.2, y=-0.5)), age=age))
            peer.send("odom", peer.stamped(Odometry()))

        peer.until_said("", lambda: sample(0), proved="True")
        peer.until_said("outside the safe set", lambda: sample(0.45), proved="False")
        peer.until_said("its stamp is unset", lambda: peer.send("post", PointStamped()) or driving(peer)())


def test_each_number_has_the_innermost_stamp_and_frame_on_its_path():
    Path("line.cbf").write_text("""
        state = [x], input = [v in -1..=1], parameters = [posts = [at, speed; 2]], rates = [at = speed], dynamics = [v],
        h = at - x, gamma = 2, period = 0.2, delay = 0.1,
    """)
    lines = [
        "state: {type: nav_msgs/Path, fields: ['poses[0].pose.position.x']}",
        "parameters.posts: {topic: posts, type: nav_msgs/Path, members: poses, fields: [pose.position.x, -0.9]}",
        "parameters.posts.max_age: 1",
    ]
    with running(["model: line.cbf", *lines]) as peer:

        def sample(post=None, robot=None):
            """Each is the frame and the age of an inner header, which is otherwise unset."""
            far, near, own = PoseStamped(), PoseStamped(), PoseStamped()
            far.pose.position.x, near.pose.position.x = 5.0, 0.3
            for topic, poses, header in ("posts", [far, near], post), ("odom", [own], robot):
                if header:
                    peer.stamped(poses[-1], *header)
                peer.send(topic, peer.stamped(Poses(poses=poses), "odom"))

        peer.until_said("", sample, proved="True")
        for words, headers in (
            ("outside the safe set", {"post": ("", 0.45)}),
            ("older than its `max_age`", {"post": ("odom", 60)}),
            ("in the frames 'camera' and 'odom'", {"post": ("camera", 0)}),
            ("but the estimate is in 'map'", {"robot": ("map", 0)}),
            ("older than the model's `delay`", {"robot": ("odom", 0.5)}),
        ):
            peer.until_said(words, lambda own=headers: sample(**own), proved="False")
        peer.until_said("", lambda: sample(("odom", 0), ("odom", 0)), proved="True")


@pytest.mark.parametrize(
    ("lines", "arguments"),
    [
        (["parameters.rocks.value:", "- [5, 0, 0.3]", "- [0.2, 0, 1]"], []),
        ([], ["-p", "parameters.rocks.value:=[5, 0, 0.3, 0.2, 0, 1]"]),
        (["parameters.rocks.value: []"], ["--param", "parameters.rocks.value:=[2e-1, 0, 1.]"]),
    ],
)
def test_lists_are_read_as_people_write_them(lines, arguments):
    state = ["state: {type: geometry_msgs/msg/Point, fields: [x, y, 0]}"]
    with running(["model: rover.cbf", *state, *lines], *arguments) as peer:
        peer.until_said("outside the safe set", lambda: peer.send("odom", Point()))
        peer.until_said("", lambda: peer.send("odom", Point(y=3.0)), proved="True")
