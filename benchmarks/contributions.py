"""Contributions of 100 series: `./run python benchmarks/contributions.py FRED_MD [OTHER_SRC]`.

US GDP is estimated by the default model from the first 100 series of a FRED-MD file, each under
its own transformation code. OTHER_SRC is the `src` folder of another release, to compare with.
Each runs in a process of its own; time is CPU time on one thread, and memory the process's peak.
"""

import os
import pickle
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nowcycle as nc

ROOT = Path(__file__).parents[1]
COUNT = 100


def data(file):
    from nowcycle.series.transforms import transform

    series = list(nc.read(file).items())[:COUNT]
    gdp = 100 * np.log(nc.read(ROOT / "data/2022/GDPC1.csv")["GDPC1"])["1959":]
    last = gdp.index[-1].asfreq("M") + 1  # the covariates are a month ahead
    return gdp, {name: transform(x, x.attrs["transform"])[:last] for name, x in series}


def measure(gdp, covariates):
    def peak():
        units = 2**20 if sys.platform == "darwin" else 2**10
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units

    warnings.simplefilter("ignore", nc.NowcycleWarning)
    result = nc.extract(gdp, covariates=covariates)
    estimate, before, started = result.at()[0], peak(), time.process_time()
    shares = result.contributions()
    figures = {"seconds": time.process_time() - started, "peak MB": peak()}
    figures["MB added"] = figures["peak MB"] - before
    assert abs(shares.sum() - estimate) < 1e-8
    return figures, shares


def in_a_process(source, given):
    settings = {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    run = subprocess.run(
        [sys.executable, __file__, "--measure"],
        input=pickle.dumps(given),
        stdout=subprocess.PIPE,
        env=os.environ | settings,
        check=True,
    )
    return pickle.loads(run.stdout)


def main(file, other=None):
    given = data(file)
    own, shares = in_a_process(ROOT / "src", given)
    table = pd.DataFrame({"this": own})
    if other:
        figures, others = in_a_process(other, given)
        table["other"] = pd.Series(figures)
        table["ratio"] = table["this"] / table["other"]
        print(f"The contributions differ by at most {(shares - others).abs().max():.1g}.")
    print(table.round(3))


if __name__ == "__main__":
    if sys.argv[1:] == ["--measure"]:
        pickle.dump(measure(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
    elif len(sys.argv) in (2, 3):
        main(*sys.argv[1:])
    else:
        sys.exit(__doc__)
