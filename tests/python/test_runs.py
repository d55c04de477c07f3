"""Runs, alone and in batches."""

import copy
import pickle

import numpy as np
import pytest
import sdcbf
from sdcbf import Lapse, Status

CART = "state = [p, v], input = [u in -1..=1], dynamics = [v, u], gamma = 2, period = 0.01, "
WALLED = sdcbf.Filter(CART + "parameters = [wall], h = wall - p")
SLEWED = sdcbf.Filter(CART + "h = 9 - p, delay = 0.02, limits = [u - previous(u) in -0.1..=0.1]")


def test_a_run_follows_its_proof():
    run = WALLED.run()
    assert (run.proved, run.lapse) == (False, Lapse.NOT_STARTED)
    outcome = run.filter([0.6, 0.5], [1], {"wall": 1})
    assert outcome.input == WALLED.filter([0.6, 0.5], [1], {"wall": 1}).input
    assert (run.proved, run.lapse, run.breaks) == (True, Lapse.NONE, 0)
    assert run.filter([0.6, 0.25], [1], {"wall": 0.7}).status == Status.CERTIFIED
    assert (run.proved, run.lapse, run.breaks, run.jumps) == (False, Lapse.NOT_ADMITTED, 1, 1)
    with pytest.raises(TypeError, match="ask for its `proved`"):
        bool(run)


def test_a_model_with_previous_is_called_only_through_a_run():
    with pytest.raises(ValueError, match="only through a run"):
        SLEWED.filter([0, 0], [1])
    assert SLEWED.parameter_names == ()
    assert SLEWED.admits([0, 0])
    run = SLEWED.run()
    assert [run.filter([0, 0], [1]).input[0] for _ in range(3)] == pytest.approx([0.1, 0.2, 0.3])
    for other in copy.copy(run), copy.deepcopy(run), pickle.loads(pickle.dumps(run)), run:
        assert other.filter([0, 0], [1]).input[0] == pytest.approx(0.4)
    run.interrupt([-5])
    assert (run.proved, run.lapse, run.breaks) == (False, Lapse.INTERRUPTED, 1)
    assert run.filter([0, 0], [1]).input[0] == pytest.approx(-0.9)
    run.reset()
    assert (run.filter([0, 0], [1]).input[0], run.proved, run.breaks) == (pytest.approx(0.1), True, 0)


@pytest.mark.parametrize("where", [[1, 700], np.isin(np.arange(1000), [1, 700]), slice(1, None, 699)])
def test_each_row_of_a_batch_is_a_run_of_its_own(where):
    rng, batch = np.random.default_rng(0), SLEWED.run(1000)
    singles = {row: SLEWED.run() for row in (0, 1, 700, 999)}
    for step in range(20):
        if step == 10:
            batch.reset(where)
            batch.interrupt([0.5], where=999)
            singles |= {1: SLEWED.run(), 700: SLEWED.run()}
            singles[999].interrupt([0.5])
        states, wishes = rng.uniform([8, -0.3], [9, 0.6], (1000, 2)), rng.uniform(-1, 1, (1000, 1))
        outcome = batch.filter(states, wishes)
        for row, run in singles.items():
            assert run.filter(states[row], wishes[row]).input == outcome.input[row]
            assert (run.proved, run.lapse, run.breaks) == (batch.proved[row], batch.lapse[row], batch.breaks[row])
    assert 0 < batch.proved.sum() < 1000


def test_a_call_of_the_wrong_size_is_refused_and_changes_nothing():
    for run, states in (SLEWED.run(), np.zeros((3, 2))), (SLEWED.run(2), np.zeros((3, 2))), (SLEWED.run(2), [0, 0]):
        with pytest.raises(ValueError, match="this run is"):
            run.filter(states, [1])
        assert np.all(run.lapse == Lapse.NOT_STARTED)
    with pytest.raises(IndexError):
        SLEWED.run(2).reset(2)
    with pytest.raises(ValueError, match="applied has shape"):
        SLEWED.run().interrupt([0, 0])
