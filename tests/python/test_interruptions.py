"""However Python or its command is stopped, a generated folder is whole or absent."""

import os
import signal
import subprocess
import sys
import time

import pytest
from sdcbf import Filter, _command

CART = "state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p, gamma = 2, period = 0.01"
# The moment of writing is short and may be missed, so each test is repeated until it has met it.
ATTEMPTS = range(200)


def is_staging(folder):
    return any(name.startswith(".cbf") for name in os.listdir(folder))


def waits_for_writing(folder):
    """Returns when the command has begun to write, and tells whether it is still at it."""
    while not (is_staging(folder) or (folder / "out").exists()):
        time.sleep(5e-5)
    return is_staging(folder)


def assert_whole_or_absent(folder):
    assert not is_staging(folder)
    if (folder / "out").exists():
        assert (folder / "out/.model.library.manifest").exists()


def test_an_interrupt_of_generate(tmp_path_factory, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt(waits_for_writing(folder))

    monkeypatch.setattr(_command, "_follow", interrupt)
    for _ in ATTEMPTS:
        folder = tmp_path_factory.mktemp("interrupt")
        with pytest.raises(KeyboardInterrupt) as interruption:
            Filter(CART).generate(folder / "out")
        assert_whole_or_absent(folder)
        if interruption.value.args[0]:
            return
    pytest.fail("the command was never seen writing")


@pytest.mark.parametrize("module", ["sdcbf", "sdcbf._child"])
def test_ctrl_c_at_the_command_and_the_death_of_its_parent(tmp_path_factory, module):
    for _ in ATTEMPTS:
        folder = tmp_path_factory.mktemp("signal")
        (folder / "model.cbf").write_text(CART)
        command = [sys.executable, "-m", module, "generate", "model.cbf", "--target", "c", "--out", "out"]
        with subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as child:
            was_writing = waits_for_writing(folder)
            if module == "sdcbf":
                child.send_signal(signal.SIGINT)
            else:
                child.stdin.close()
            child.wait()
        assert_whole_or_absent(folder)
        if was_writing and child.returncode != 0:
            return
    pytest.fail("the command was never ended while it wrote")
