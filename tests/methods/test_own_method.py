"""The examples of docs/own-method.md, and its method as another package would register it."""

import contextlib
import io
import re
import shlex
import sys
import types
from functools import partial

import numpy as np
import pytest
from support import GDP, ROOT, invoke

import nowcycle as nc
from nowcycle.methods import registry
from nowcycle.methods.protocol import JointPaths
from nowcycle.sources.storage import KINDS

PAGE = (ROOT / "docs/own-method.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", PAGE, re.S)
NUMBER = re.compile(r"-?\d+\.?\d*")
ENTRY_POINTS = """\
[nowcycle.methods]
WalkAndCycle = mybank_gaps:WalkAndCycle
Absent = no_such_package:Method
NoMethod = mybank_gaps:my_gap
Hamilton = mybank_gaps:WalkAndCycle
"""
pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """The page's code as a module, its folder, and what each example printed."""
    module, printed = types.ModuleType("mybank_gaps"), []
    folder = tmp_path_factory.mktemp("own")
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, module.__name__, module)
        patch.setenv("MPLBACKEND", "agg")
        for code, _ in EXAMPLES:
            with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as out:
                exec(code, vars(module))
            printed.append(out.getvalue())
        yield module, folder, printed
    del KINDS["mybank-walk-and-cycle"]


@pytest.fixture
def installed(page, tmp_path, monkeypatch):
    (facts := tmp_path / "mybank-1.0.dist-info").mkdir()
    (facts / "METADATA").write_text("Name: mybank\nVersion: 1.0\n")
    (facts / "entry_points.txt").write_text(ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    registry.plugins.cache_clear()
    yield
    registry.plugins.cache_clear()


def test_every_example_prints_what_the_page_shows(page):
    assert len(EXAMPLES) == PAGE.count("```python")
    for printed, (_, shown) in zip(page[2], EXAMPLES, strict=True):
        assert NUMBER.sub("", printed).split() == NUMBER.sub("", shown).split()
        ours, theirs = (list(map(float, NUMBER.findall(text))) for text in (printed, shown))
        assert ours == pytest.approx(theirs, abs=0.011)
    assert {"league.tex", "league.csv", "league.pdf"} <= {each.name for each in page[1].iterdir()}


def test_the_command(tmp_path):
    (tmp_path / "mine.py").write_text(EXAMPLES[0][0].partition("mine =")[0])
    (command,) = re.findall(r"```sh\nnowcycle (.*?)```", PAGE, re.S)
    words = [word.replace("data/", f"{ROOT}/data/") for word in shlex.split(command)]
    run = invoke(*words, cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    table = (tmp_path / "league.tex").read_text()
    assert all(f"\n{name} & " in table for name in (r"my\_gap", "Hodrick-Prescott", "Gap"))
    assert "GDPC1 less GDPPOT" in table
    assert (tmp_path / "league.png").read_bytes().startswith(b"\x89PNG")


def test_joint_errors_give_the_years_band_and_the_draws():
    time = np.arange(len(x := GDP["2010":]))
    errors = 0.49 * 0.5 ** np.abs(time[:, None] - time)
    solution = JointPaths({"cycle": 0 * time, "trend": x}, np.kron([[1, -1], [-1, 1]], errors))
    rows = range(len(x))
    np.testing.assert_allclose(solution.covariance(["cycle"], rows), errors, atol=1e-12)
    np.testing.assert_allclose(solution.estimate("completed", rows).mse, 0, atol=1e-12)
    paths = partial(JointPaths, {"cycle": time, "trend": time})
    with pytest.raises(nc.InputError, match="need a covariance of 80 × 80"):
        paths(errors)
    with pytest.raises(nc.InputError, match="positive semidefinite"):
        paths(-np.eye(80))


def test_the_examples_method_works_with_every_step(page):
    x, method = GDP["2000":], page[0].WalkAndCycle()
    known = {"shocks": ["2009Q1"], "breaks": ["2005Q1"], "assume": nc.growth({2020: 2.0})}
    result = nc.extract(x, method=method, **known)
    np.testing.assert_allclose((result.trend + result.cycle)[:"2019"], x)
    assert result.table()["growth"].iloc[-1] == pytest.approx(2.0)
    draws = result.draws(4000)
    np.testing.assert_allclose(draws.std(axis=1), result.se, rtol=4.5 / np.sqrt(2 * 4000))
    plain = nc.extract(x, method=method)
    assert plain.contributions().sum() == pytest.approx(plain.at()[0])


def test_another_package_registers_a_method_and_a_broken_one_harms_no_other(page, installed):
    x, spec = GDP["2010":], {"kind": "WalkAndCycle", "persistence": 0.5}
    expected = nc.extract(x, method=page[0].WalkAndCycle(0.5)).cycle
    np.testing.assert_allclose(nc.extract(x, method=spec).cycle, expected)
    assert "WalkAndCycle,WalkAndCycle(),persistence" in invoke("methods").stdout
    assert registry.build_method("Hamilton") == nc.Hamilton() == registry.methods()["Hamilton"]()
    for name, why in (("Absent", "No module named 'no_such_package'"), ("NoMethod", "no subclass")):
        with pytest.raises(nc.InputError, match=f"{name} .* cannot be used.*{why}"):
            nc.extract(x, method=name)
