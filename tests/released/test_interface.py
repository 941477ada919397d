"""The first promise: a program written against a release keeps working, with the same numbers."""

import importlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
import uses_methods
import uses_models
from record import interface, members, parameters

import nowcycle as nc

HERE = Path(__file__).parent
PROGRAMS = {"0a6c875": uses_models, "403fee0": uses_methods}
RECORDED = {each: json.loads((HERE / each / "interface.json").read_text()) for each in PROGRAMS}
NUMBERS = {each: json.loads((HERE / each / "numbers.json").read_text()) for each in PROGRAMS}
CASES = [(release, case) for release, program in PROGRAMS.items() for case in program.CASES]

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")


def assert_accepts_the_same_calls(now, then):
    """Positions, names and defaults stay, and whatever is new is optional."""
    if then is None:
        return
    now, then = (json.loads(re.sub(" at 0x[0-9a-f]+", "", json.dumps(e))) for e in (now, then))
    positional = [each for each in then if each[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert [each for each in then if each not in now] == []
    assert [
        each for each in now if each not in then and each[2] is None and "VAR" not in each[1]
    ] == []


@pytest.mark.parametrize("release", PROGRAMS)
def test_every_name_is_still_there_with_its_parameters(release):
    for name, then in RECORDED[release]["names"].items():
        module, attribute = name.split(":")
        thing = getattr(importlib.import_module(module), attribute)
        assert_accepts_the_same_calls(parameters(thing), then)


@pytest.mark.parametrize("release", PROGRAMS)
def test_a_result_keeps_its_members(release):
    now = members(uses_models.estimate("RandomWalk", nc.RandomWalk()))
    for name, then in RECORDED[release]["result"].items():
        assert_accepts_the_same_calls(now[name], then)


@pytest.mark.parametrize("release", PROGRAMS)
def test_the_commands_keep_their_flags(release):
    now = interface()["commands"]
    for name, flags in RECORDED[release]["commands"].items():
        assert set(flags) <= set(now[name])


def assert_gives_the_released_numbers(release, case, method, tolerance):
    result = PROGRAMS[release].estimate(case, method)
    np.testing.assert_allclose([*result.cycle, *result.se], NUMBERS[release][case], atol=tolerance)


@pytest.mark.parametrize(
    ("release", "case"), [(r, case) for r, case in CASES if case not in PROGRAMS[r].MAY_IMPROVE]
)
def test_a_named_model_or_method_keeps_its_meaning(release, case):
    # A search for parameters stops within about 1e-4 of the maximum.
    assert_gives_the_released_numbers(release, case, PROGRAMS[release].CASES[case][0], 1e-4)


@pytest.mark.parametrize(("release", "case"), CASES)
def test_a_saved_model_opens_and_survives_being_saved_again(release, case, tmp_path):
    again = tmp_path / "again.parquet"
    nc.load_model(HERE / release / "models" / f"{case}.parquet").to_parquet(again)
    assert_gives_the_released_numbers(release, case, nc.load_model(again), 1e-7)


@pytest.mark.parametrize(("release", "tolerance"), [("0a6c875", 1e-5), ("403fee0", 1e-4)])
def test_the_analyses_give_the_same_numbers(release, tolerance):
    for name, values in PROGRAMS[release].answers().items():
        released = NUMBERS[release][name]
        if name == "decompose":  # later releases may add columns
            values = values.iloc[:, : np.size(released) // len(values)]
        if name == "news":  # its last column, parameters, once took a changed exclusion too
            values, released = values.iloc[:, :2], np.reshape(released, (-1, 3))[:, :2].ravel()
        np.testing.assert_allclose(np.ravel(values), released, atol=tolerance, err_msg=name)
