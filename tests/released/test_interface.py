"""The first promise: a program written against a release keeps working, with the same numbers."""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest
from record import interface, members, parameters
from uses import CASES, answers, estimate

import nowcycle as nc

RELEASE = Path(__file__).parent / "0a6c875"
RECORDED = json.loads((RELEASE / "interface.json").read_text())
NUMBERS = json.loads((RELEASE / "numbers.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")


def assert_accepts_the_same_calls(now, then):
    """Positions, names and defaults stay, and whatever is new is optional."""
    if then is None:
        return
    positional = [each for each in then if each[1] != "KEYWORD_ONLY"]
    assert now[: len(positional)] == positional
    assert [each for each in then if each not in now] == []
    assert [each for each in now if each not in then and each[2] is None] == []


@pytest.mark.parametrize("name", RECORDED["names"])
def test_a_name_is_still_there_with_its_parameters(name):
    module, attribute = name.split(":")
    thing = getattr(importlib.import_module(module), attribute)
    assert_accepts_the_same_calls(parameters(thing), RECORDED["names"][name])


def test_a_result_keeps_its_members():
    now = members(estimate("RandomWalk", nc.RandomWalk()))
    for name, then in RECORDED["result"].items():
        assert_accepts_the_same_calls(now[name], then)


def test_the_commands_keep_their_flags():
    now = interface()["commands"]
    for name, flags in RECORDED["commands"].items():
        assert set(flags) <= set(now[name])


@pytest.mark.parametrize("case", CASES)
def test_a_named_model_keeps_its_meaning(case):
    result = estimate(case, CASES[case][0])
    # A search for parameters stops within about 1e-4 of the maximum.
    np.testing.assert_allclose([*result.cycle, *result.se], NUMBERS[case], atol=1e-4)


@pytest.mark.parametrize("case", CASES)
def test_a_saved_model_opens_and_survives_being_saved_again(case, tmp_path):
    nc.load_model(RELEASE / "models" / f"{case}.parquet").to_parquet(tmp_path / "again.parquet")
    result = estimate(case, nc.load_model(tmp_path / "again.parquet"))
    np.testing.assert_allclose([*result.cycle, *result.se], NUMBERS[case], atol=1e-7)


def test_the_analyses_give_the_same_numbers():
    for name, values in answers().items():
        np.testing.assert_allclose(np.ravel(values), NUMBERS[name], atol=1e-5, err_msg=name)
