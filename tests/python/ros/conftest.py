import socket
from pathlib import Path

import pytest
from peer import manual

ARM = """
state = [q[2], v[2]], input = [a[2] in -6..=6], dynamics = [v, a], h = [1 - q[0], 1 + q[1]], gamma = 2,
backup = -6*v, period = 0.08, delay = 0.04, state_error = 0.01,
"""


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    names = [name for _, name in socket.if_nameindex()]
    assert names == ["lo"], "discovery sends multicast, so run this as tests/python/run.sh does"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    Path("rover.cbf").write_text(manual("cbf"))
    Path("arm.cbf").write_text(ARM)
