"""The long work: check, simulate, synthesize and generate."""

import html
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
import sdcbf
from models import CART, ROOT, STARTER
from sdcbf import Filter, ModelError, Status

starter = Filter(STARTER, name="cart")


def test_a_check_is_true_only_if_it_is_proved():
    proved = starter.check(forever=True)
    assert proved and proved.verdict == "proved" and "For all time: PROVED" in proved._repr_html_()
    weak = Filter(starter.source.replace("-2..=2]", "-0.5..=0.5]").replace("[-2]", "[-0.5]")).check()
    assert not weak and weak.verdict == weak.data["verdict"] == "refuted" and "REFUTED" in str(weak)
    runs_away = Filter(ROOT / "tests/models/claims/crash_exits_zero.cbf")
    assert runs_away.check(one_step=True, budget=60) and runs_away.check(budget=60).verdict == "refuted"
    with pytest.raises(ModelError, match="range"):
        Filter(CART).check()
    with pytest.raises(ModelError, match="positive"):
        starter.check(budget=-1)


def test_a_simulation_holds_the_filters_own_answers_and_its_report():
    news = []
    result = starter.simulate(start=np.array([-0.5, 0]), duration=6, nominal=[1], runs=3, progress=news.append)
    run = result.runs["filter_worst"]
    again = starter.filter(np.c_[run["estimate.p"], run["estimate.v"]], run["nominal.u"][:, None])
    assert np.array_equal(again.input[:, 0], run["input.u"]) and (run["status"] == Status.CERTIFIED).all()
    assert run["state.p"][0] == -0.5 and len(run["time"]) == 300 and (run["nominal.u"] == 1).all()
    assert result and result.runs["unfiltered_none"]["least_h.wall"].min() < 0 and len(result.summary["seed"]) == 15
    assert result.summary["admitted"][result.summary["controller"] == "filter"].all()
    assert "<svg" in result.html and html.escape(result.html) in result._repr_html_() and "Safe" in repr(result)
    assert sum(own.endswith("% simulated") for own in news) > 3 and "For all time: PROVED" in result.text
    assert not starter.simulate(start=[0.9, 1], duration=2, budget=0)


def test_synthesis_gives_a_filter_or_says_why_not():
    keys = {"state": {"p": (-1, 1), "v": (-2, 2)}, "input": {"u": (-1, 1)}, "period": 0.01}
    found = sdcbf.synthesize(**keys, dynamics=["v", "u"], linear=True, max_barriers=2, name="cart")
    assert found.check(forever=True) and found.admits([0, 0]) and not found.admits([0.9, 1.5]) and found.name == "cart"
    assert "Kept" in pickle.loads(pickle.dumps(found)).summary and "Wrote" not in found.summary
    with pytest.raises(sdcbf.SynthesisError, match="No state can be kept safe") as raised:
        sdcbf.synthesize(**keys, dynamics=["v", "u + 2"])
    assert pickle.loads(pickle.dumps(raised.value)).is_impossible
    with pytest.raises(ModelError, match="unknown name `w`"):
        sdcbf.synthesize(**keys, dynamics=["w", "u"])


def test_generated_files_are_the_commands_and_none_is_lost(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    starter.generate("lib")
    (tmp_path / "cart.cbf").write_text(starter.source)
    command = os.path.join(os.path.dirname(sys.executable), "cbf")
    subprocess.run([command, *"generate cart.cbf --target c --out lib --check".split()], check=True)
    (tmp_path / "lib/cart.h").write_text("mine")
    with pytest.raises(ModelError, match="cart.h"):
        starter.generate("lib")
    assert (tmp_path / "lib/cart.h").read_text() == "mine"
    starter.generate("lib", force=True)
    with pytest.raises(ModelError, match="crazyflie"):
        starter.generate("lib", "java")


def test_an_interrupt_ends_the_work_whole():
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sdcbf.synthesize(ROOT / "benches/constraints/cart_pole.cbf", progress=interrupt)
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)


def test_progress_is_drawn_on_request_and_then_cleared(capsys):
    undecided = Filter(ROOT / "tests/models/unicycle.cbf")
    undecided.check(forever=True, budget=1.5, progress=True)
    drawn = capsys.readouterr().err
    assert " s  " in drawn and drawn.endswith(" \r") and "\n" not in drawn
    undecided.check(forever=True, budget=1)
    assert not capsys.readouterr().err
