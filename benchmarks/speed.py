"""Our speed as a ratio to a peer's, in one run: `./run python benchmarks/speed.py`.

Arrays in, one thread, through the public functions. Each pair must give the same answer before its
times count. Ours and the peer take turns, and each keeps its best time.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tsa.filters.cf_filter import cffilter
from statsmodels.tsa.filters.hp_filter import hpfilter
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.structural import UnobservedComponents
from threadpoolctl import threadpool_limits

import nowcycle as nc

DATA = Path(__file__).parents[1] / "data/2022"


class Case(NamedTuple):
    work: str
    peer_name: str
    target: float | None
    ours: Callable
    peer: Callable
    tolerance: float
    timed_by_peer: bool = False  # the peer gives its answer and its own time


def us(name):
    return nc.read(DATA / f"{name}.csv")[name]


def walk(*shape):
    return np.random.default_rng(0).normal(0.5, 1, shape).cumsum(axis=0)


def filters():
    for size, target in ((300, 25), (30_000, 250)):
        x = walk(size)
        yield Case(
            f"CF, T = {size:,}",
            "statsmodels",
            target,
            lambda x=x: nc.cf_filter(x, 6, 32).cycle,
            lambda x=x: cffilter(x, 6, 32)[0],
            1e-7,
        )
    panel = walk(300, 1000)
    yield Case(
        "CF, 300 × 1,000 panel",
        "statsmodels",
        8,
        lambda: nc.cf_filter(panel, 6, 32).cycle,
        lambda: cffilter(panel, 6, 32)[0],
        1e-8,
    )
    for size in (300, 30_000):
        x = walk(size)
        yield Case(
            f"HP, T = {size:,}",
            "statsmodels",
            8,
            lambda x=x: nc.hp_filter(x, 1600).cycle,
            lambda x=x: hpfilter(x, 1600)[0],
            1e-6,
        )
    x, values = walk(300), range(1600, 1632)  # more than the cache of factors holds
    yield Case(
        "HP, T = 300, 32 calls that each have a new λ",
        "statsmodels",
        8,
        lambda: [nc.hp_filter(x, lamb).cycle for lamb in values],
        lambda: [hpfilter(x, lamb)[0] for lamb in values],
        1e-6,
    )


def triangle():
    x = walk(300)

    def loop():
        table = np.full((300, 300), np.nan)
        for end in range(2, 301):
            table[:end, end - 1] = cffilter(x[:end], 6, 32, drift=False)[0]
        return table[:, 1:]

    def ours():
        return nc.extract(x, nc.BandPass(6, 32), nc.RandomWalk(drift=False)).revisions()[:, 1:]

    yield Case("CF revision triangle, T = 300", "a loop of cffilter", 300, ours, loop, 1e-8)


def airline():
    gap = [0] * 11
    theta, delta = (np.convolve([1, a], [1, *gap, b]) for a, b in ((-0.4, -0.6), (-1, -1)))
    x = lfilter(theta, delta, np.random.default_rng(0).normal(size=360))

    def ours():
        fitted = nc.Arima((0, 1, 1), (0, 1, 1, 12)).fit(x)
        return [*fitted.ma, *fitted.seasonal_ma, fitted.variance]

    def peer():
        return SARIMAX(x, order=(0, 1, 1), seasonal_order=(0, 1, 1, 12)).fit(disp=False).params

    yield Case("Airline model by exact ML, T = 360", "statsmodels SARIMAX", 20, ours, peer, 1e-3)


def x13():
    program = shutil.which("x13as_ascii")
    if program is None:
        print("X-13 is left out: x13as_ascii is not on the PATH.", file=sys.stderr)
        return
    for frequency, season, start in (("M", 12, "2005"), ("Q", 4, "1990")):
        names = ("HOUSTNSA", "PAYNSA", "UNRATENSA", "CPIAUCNS")
        series = [100 * np.log(nc.aggregate(us(name), frequency))[start:"2019"] for name in names]

        def unit_free(adjusted, series=series):
            return [
                (x - own).to_numpy() / x.diff().std()
                for x, own in zip(series, adjusted, strict=True)
            ]

        def peer(series=series, season=season, start=start, unit_free=unit_free):
            adjusted = []
            with tempfile.TemporaryDirectory() as folder:
                for x in series:
                    data = "\n".join(map(str, x))
                    Path(folder, "run.spc").write_text(
                        f"series{{start={start}.1 period={season} data=(\n{data})}}\n"
                        "regression{aictest=(td easter)}\nautomdl{}\n"
                        "outlier{types=all}\nseats{save=s11}\n"
                    )
                    subprocess.run([program, "run"], cwd=folder, check=True, capture_output=True)
                    adjusted.append(np.loadtxt(Path(folder, "run.s11"), skiprows=2)[:, 1])
            return unit_free(adjusted)

        def ours(series=series, unit_free=unit_free):
            return unit_free([x - nc.decompose(x)["seasonal"] for x in series])

        # The two choose their own models, so the seasonals agree only to a part of a usual change.
        work = f"Automatic model and decomposition, 4 × T = {len(series[0])}"
        yield Case(work, "X-13, whole process", 2, ours, peer, 0.75)


class CommonSlopePeer(MLEModel):
    def __init__(self, y):
        self.count = y.shape[1]
        super().__init__(y, k_states=self.count + 1, initialization="diffuse")
        self["design"], self["selection"] = (
            np.eye(self.count, self.count + 1),
            np.eye(self.count + 1),
        )
        self["transition"] = np.eye(self.count + 1)

    @property
    def start_params(self):
        changes = pd.DataFrame(self.endog).diff(3)
        size, annual = (
            changes.std().to_numpy() / 3**0.5,
            changes.interpolate().rolling(4).mean().fillna(0),
        )
        loadings = annual.T @ annual[0] / (annual[0] @ annual[0])
        return np.concatenate([loadings[1:], 0.7 * size, [0.2 * size[0]], 0.3 * size])

    def update(self, params, **options):
        params, count = super().update(params, **options), self.count
        self["transition", :count, count] = np.append(1, params[: count - 1])
        self["state_cov"] = np.diag(params[count - 1 : 2 * count] ** 2)
        self["obs_cov"] = np.diag(params[2 * count :] ** 2)


def common_slope():
    monthly = ["INDPRO", "UNRATE", "AWHMAN", "PAYEMS", "MANEMP"]
    quarterly = ["GDPC1", "OPHNFB", "HOANBS", "PCECC96", "GPDIC1", "FINSLC1"]
    months = pd.period_range("1953-04", "2007-09", freq="M")
    logs = [100 * np.log(us(name)) for name in monthly + quarterly]
    y = np.column_stack([x.set_axis(x.index.asfreq("M")).reindex(months) for x in logs])

    def peer():
        # statsmodels counts ln 2π for the 12 diffuse observations too.
        return CommonSlopePeer(y).fit(
            disp=False, maxiter=2000, maxfun=10**6, cov_type="none"
        ).llf + 6 * np.log(2 * np.pi)

    yield Case(
        "Common-slope fit, 11 × 654",
        "statsmodels state space",
        20,
        lambda: nc.CommonSlope().fit(y[:, 0], y[:, 1:]).loglike,
        peer,
        0.5,
    )


def gap_methods():
    gdp = 100 * np.log(us("GDPC1")[:"2019"])
    try:
        from tsecon import bn_filter
    except ImportError:
        print("tsecon is left out: it is not installed.", file=sys.stderr)
    else:
        x = gdp.to_numpy()
        yield Case(
            "BN filter of 2018, T = 292",
            "tsecon",
            None,
            lambda: nc.extract(x, method=nc.BeveridgeNelson(2018), shocks=[]).cycle[1:],
            lambda: bn_filter(x)["cycle"],
            1e-7,
        )

    def peer():
        model = UnobservedComponents(gdp.to_numpy(), "lltrend", autoregressive=2)
        return model.fit(disp=False, maxiter=500).smoothed_state[2]

    # Ours has priors and the peer has none, so the cycles agree only to within their own sd.
    yield Case(
        "Unobserved components, fit and smooth, T = 292",
        "statsmodels",
        10,
        lambda: nc.extract(gdp.to_numpy(), method="uc").cycle,
        peer,
        2.0,
    )
    others = {"unemployment": us("UNRATE"), "utilisation": us("CUMFN")}
    others["inflation"] = 1200 * np.log(us("PCEPILFE")).diff()
    for count in (0, 1, 3):
        given = dict(list(others.items())[:count])
        seconds = min(timed(lambda g=given: nc.output_gap(gdp, **g).se)[1] for _ in range(5))
        print(f"output_gap, T = 292, {count} covariates: {seconds:.3f} s", file=sys.stderr)


def mfilter():
    """Timed inside R, so that its start-up does not count."""
    probe = shutil.which("Rscript") and subprocess.run(
        ["Rscript", "-e", "library(mFilter)"], capture_output=True
    )
    if not probe or probe.returncode:
        print("mFilter is left out: R with that package is not installed.", file=sys.stderr)
        return
    x = walk(300)

    def in_r(call):
        code = (
            "library(mFilter); x <- scan('stdin', quiet=TRUE); "
            f"t <- system.time(for (i in 1:5) r <- {call})[[3]] / 5; "
            "cat(sprintf('%.17g', c(t, r$cycle)))"
        )
        run = subprocess.run(
            ["Rscript", "-e", code],
            input=" ".join(map(str, x)),
            capture_output=True,
            text=True,
            check=True,
        )
        seconds, *cycle = map(float, run.stdout.split())
        return cycle, seconds

    yield Case(
        "HP, T = 300",
        "R mFilter",
        None,
        lambda: nc.hp_filter(x, 1600).cycle,
        lambda: in_r("hpfilter(x, 1600, 'lambda')"),
        1e-6,
        True,
    )
    yield Case(
        "CF, T = 300",
        "R mFilter",
        None,
        lambda: nc.cf_filter(x, 6, 32).cycle,
        lambda: in_r("cffilter(x, 6, 32, root=TRUE, drift=TRUE)"),
        1e-6,
        True,
    )


GROUPS = {
    group.__name__: group
    for group in (filters, triangle, airline, x13, common_slope, gap_methods, mfilter)
}


def timed(function, least=0.05):
    """The answer, and the time of one call, from as many calls as fill `least` seconds."""
    started, calls = time.perf_counter(), 0
    while not calls or time.perf_counter() - started < least:
        answer, calls = function(), calls + 1
    return answer, (time.perf_counter() - started) / calls


def measure(case):
    case.ours()  # loads what it imports
    ours, peer, started = [], [], time.perf_counter()
    while len(ours) < 7 and (not ours or time.perf_counter() - started < 10):
        ours.append(timed(case.ours))
        peer.append(case.peer() if case.timed_by_peer else timed(case.peer))
    np.testing.assert_allclose(
        ours[0][0], peer[0][0], rtol=0, atol=case.tolerance, err_msg=case.work
    )
    return min(seconds for _, seconds in ours), min(seconds for _, seconds in peer)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"by default all of: {', '.join(GROUPS)}")
    warnings.simplefilter("ignore")
    print("| Work | Peer | Ours, ms | Peer, ms | Ratio | Target |\n|---|---|--:|--:|--:|--:|")
    with threadpool_limits(1):
        for name in parser.parse_args().groups or GROUPS:
            for case in GROUPS[name]():
                ours, peer = measure(case)
                target = (
                    f"{case.target}×{' (missed)' * (peer / ours < case.target)}"
                    if case.target
                    else ""
                )
                cells = [case.work, case.peer_name, f"{1e3 * ours:,.3f}", f"{1e3 * peer:,.1f}"]
                print("|", " | ".join([*cells, f"{peer / ours:,.1f}×", target]), "|", flush=True)


if __name__ == "__main__":
    main()
