"""Each paper's claim is a check on its method: break the library, and the command exits 1."""

import importlib
from dataclasses import replace

import numpy as np
import pytest
from support import invoke

import nowcycle as nc
from nowcycle.linalg.lags import ONE
from nowcycle.models.arima.fitted import FittedArima
from nowcycle.models.arima.law import Law
from nowcycle.models.kernel.model import FittedKernel
from nowcycle.papers.findings import Claim


def without_cross_covariances(fitted):
    alone = np.eye(len(fitted.means))
    return replace(fitted, autocovariances=fitted.autocovariances * alone)


def filter_ignores_covariates(patch):
    sound = FittedKernel.condition
    patch.setattr(
        FittedKernel, "condition", lambda self, data: sound(without_cross_covariances(self), data)
    )


def fit_ignores_covariates(patch):
    sound = nc.Kernel.estimate
    patch.setattr(
        nc.Kernel, "estimate", lambda self, data: without_cross_covariances(sound(self, data))
    )


def slope_fit_is(level, irregular, slope):
    def apply(patch):
        sound = nc.CommonSlope.estimate

        def estimate(self, data):
            ones = np.ones(len(data.columns))
            constants = nc.CommonSlope((), ones, level * ones, irregular * ones, slope)
            return sound(constants if self.loadings is None else self, data)

        patch.setattr(nc.CommonSlope, "estimate", estimate)

    return apply


def arma_is_taken_for_white_noise(patch):
    sound, one = Law.process.func, np.ones(1)
    patch.setattr(Law, "process", property(lambda self: replace(sound(self), ar=one, ma=one)))


def spectrum_ignores_unit_roots(patch):
    sound = Law.spectrum
    patch.setattr(Law, "spectrum", lambda self, frequencies: sound(replace(self, d=0), frequencies))


def trend_cycle_keeps_the_irregular(patch):
    def condition(self, data):
        seasonal = self.law.canonical.filter("seasonal") if self.is_seasonal else None
        return self.linearised(data, None if seasonal is None else ONE - seasonal)

    patch.setattr(FittedArima, "condition", condition)


def end_at_the_first_failed_claim(patch, paper):
    """Leaves out the tables and charts, which saves time and lets only a claim fail the run."""
    module = importlib.import_module(f"nowcycle.papers.{paper.replace('-', '_')}")
    findings = module.findings

    def claims(*arguments):
        for finding in findings(*arguments):
            if isinstance(finding, Claim):
                yield finding
                if finding.required and not finding.holds:
                    return

    patch.setattr(module, "findings", claims)


@pytest.mark.parametrize(
    ("paper", "sabotage", "claim"),
    [
        ("valle-e-azevedo", filter_ignores_covariates, "With known moments"),
        ("valle-e-azevedo", fit_ignores_covariates, "With estimated moments"),
        ("van-norden", arma_is_taken_for_white_noise, "No linear filter"),
        ("marczak-gomez", slope_fit_is(1e-6, 1e3, 1e-8), "The cycles of IPI and GDP have"),
        ("marczak-gomez", slope_fit_is(1, 1, 0.01), "The common-slope model is estimated"),
        ("estrella", spectrum_ignores_unit_roots, "Each unit root"),
        ("kaiser-maravall", arma_is_taken_for_white_noise, "Forecasts reduce"),
        ("kaiser-maravall", trend_cycle_keeps_the_irregular, "The modified filter has"),
    ],
)
def test_a_broken_method_fails_its_papers_claim(paper, sabotage, claim, monkeypatch, tmp_path):
    sabotage(monkeypatch)
    end_at_the_first_failed_claim(monkeypatch, paper)
    done = invoke("replicate", paper, "--quick", "--output", tmp_path / "r.html")
    assert done.returncode == 1
    assert f"Outside its tolerance: {paper}: {claim}" in done.stderr
    assert "The verdict.</b> Fails:" in (tmp_path / "r.html").read_text(encoding="utf-8")
