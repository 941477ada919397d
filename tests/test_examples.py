"""Every public function and class has an example in its docstring, and every example holds."""

import doctest
import importlib
import inspect

import pytest
from support import ROOT

import nowcycle as nc
from nowcycle.papers import replicate

SOURCE = ROOT / "src"
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")
    for path in SOURCE.rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)


def test_every_public_name_has_an_example():
    things = [getattr(module, name) for module in (nc, nc.theory) for name in module.__all__]
    public = [each for each in [*things, replicate] if not inspect.ismodule(each)]
    assert [each.__name__ for each in public if ">>> " not in (each.__doc__ or "")] == []


@pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_hold_as_they_are_written(name):
    failed, tried = doctest.testmod(importlib.import_module(name), globs={})
    assert tried
    assert not failed
