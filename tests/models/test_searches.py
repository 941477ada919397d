"""A search for parameters ends at the same point, whatever the machine's arithmetic."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from support import GDP, log_us, us

import nowcycle as nc
from nowcycle.notices import collecting


def cycles():
    slack = {"unemployment": us("UNRATE"), "utilisation": us("CUMFN")}
    cases = {
        "uc": {"method": nc.UnobservedComponents(correlated=True), "covariates": slack},
        "gap": {"method": nc.OutputGap(), "covariates": slack},
        "arima": {"model": nc.Arima((2, 1, 2))},
        "slope": {"model": nc.CommonSlope(), "covariates": {"output": log_us("OUTNFB")}},
    }
    with collecting():
        return {name: nc.extract(GDP, **case).cycle.tolist() for name, case in cases.items()}


def test_another_kernel_and_more_threads_give_the_same_fits():
    other = {
        "OPENBLAS_CORETYPE": "Nehalem",
        "OPENBLAS_NUM_THREADS": "2",
        "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[1]), *sys.path]),
    }
    run = subprocess.run(
        [sys.executable, __file__], env=os.environ | other, capture_output=True, check=True
    )
    there = json.loads(run.stdout)
    for name, here in cycles().items():
        # `verify` allows a refit 1e-3. ARIMA's derivatives are MINPACK's forward differences.
        bound = 1e-4 if name == "arima" else 1e-6
        np.testing.assert_allclose(there[name], here, rtol=0, atol=bound, err_msg=name)


if __name__ == "__main__":
    print(json.dumps(cycles()))
