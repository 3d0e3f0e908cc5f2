"""Trials and replays under `hub`."""

import pytest

import blindfix

ROWS = [("a", "b", 1.0, 0.1), ("b", "c", 2.0, 0.1), ("a", "c", 3.3, 0.1)]


def test_every_single_trial_takes_hub() -> None:
    ran = blindfix.run(ROWS, {"a": 10}, protocol="hub", reveal="all")
    assert ran.estimates["b"] == pytest.approx([11.1])
    simulated = blindfix.simulate(ROWS, {"a": 10}, protocol="hub", leader="c")
    assert (simulated.protocol, simulated.leader) == ("hub", "c")
    assert simulated.estimates == {"c": pytest.approx([13.2])}
    plan = blindfix.plan(ROWS, protocol="hub", reveal="all")
    assert (plan.leader, plan.steps, plan.messages) == ("", 0, 6)
    with pytest.raises(blindfix.InputError, match="no Paillier key"):
        blindfix.simulate(ROWS, protocol="hub", key_bits=3072)


def test_a_period_brings_readings_to_instants() -> None:
    log = [(0.04, "a", "b", 0.4, 0.1), (0.16, "a", "b", 1.6, 0.2), (0.21, "a", "b", 2.1, 0.1)]
    epochs = list(blindfix.track(log, {"a": 0}, period=0.1, lag=0.1, reveal="all"))
    assert [epoch.epoch for epoch in epochs] == [0, 0.1, 0.2]
    assert [epoch.estimates["b"][0] for epoch in epochs] == pytest.approx([0.4, 1.0, 2.0])
    assert all(epoch.fit for epoch in epochs)
