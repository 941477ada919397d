import io
import json

import numpy as np
import pandas as pd
import pytest
from support import airline, dated, log_us, simulate

import nowcycle as nc
from nowcycle.cli.comparing import run
from nowcycle.evaluation.advice import compare


def test_the_errors_are_those_of_a_simulation():
    advice = compare(dated(simulate(160, seed=3)))
    assert advice.model.startswith("ARIMA(0,1,0)")
    walks = np.random.default_rng(0).normal(size=(2160, 3000)).cumsum(axis=0)
    ideal, sample = nc.cf_filter(walks, 6, 32).cycle[1000:1160], walks[1000:1160]
    ranking = advice.ranking.set_index("filter")
    cycles = {
        "cf": nc.cf_filter(sample, 6, 32),
        "fd": nc.fd_filter(sample, 6, 32),
        "bk": nc.bk_filter(sample, 6, 32, 12),
        "hp": nc.hp_filter(sample, 1600),
    }
    for name, (cycle, _) in cycles.items():
        for place, at in (("middle", 80), ("end", 159)):
            simulated = np.std([cycle[at] - ideal[at], cycle[at]], axis=1) / ideal[at].std()
            ours = ranking.loc[name, [f"rmse_{place}", f"volatility_{place}"]].astype(float)
            np.testing.assert_allclose(ours, simulated, rtol=0.09)


@pytest.mark.parametrize("d", [0, 1, 2])
def test_the_order_is_found_and_no_filter_beats_the_projection(d):
    x = dated(simulate(240, [0.4], d=d))
    x.iloc[[9, 100, 101]] = np.nan
    advice = compare(x)
    assert (advice.order, len(advice.z)) == (d, d + 2)
    assert advice.ranking.loc[0, ["filter", "rank_end", "rank_middle"]].tolist() == ["arima", 1, 1]
    assert "3 of its values missing" in advice.sentences[-1]


def test_a_real_cycle_is_told_from_one_that_the_filter_makes():
    assert compare(dated(simulate(240))).artefact
    # Roots with a period of four years.
    advice = compare(dated(simulate(400, [2 * 0.95 * np.cos(np.pi / 8), -(0.95**2)], d=0)))
    assert not advice.artefact
    assert float(advice.sentences[3].split("about ")[1][:3]) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(
    ("x", "phrase"),
    [
        (airline(160, 4), "is seasonal"),
        (dated(simulate(18)), "tentative"),
        (dated(simulate(9000), "1990-01-01", "D"), "monthly means"),
        (log_us("INDPRO"), "last 720 months"),
    ],
)
def test_an_awkward_series_gets_advice_that_says_so_and_can_be_stored(x, phrase):
    advice = compare(x)
    assert phrase in " ".join(json.loads(json.dumps(advice.facts(), allow_nan=False))["sentences"])
    assert advice.ranking["rmse_end"].between(0.2, 20).sum() == 5  # BK has no value at the end


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (dated(simulate(10)), "too short"),
        (dated(np.arange(60.0)), "exact rule"),
        (simulate(60), "no dates"),
    ],
)
def test_bad_input_is_named(x, message):
    with pytest.raises(nc.InputError, match=message):
        compare(x)


def test_the_command_puts_the_ranking_and_the_sentences_apart(capsys):
    run(log_us("GDPC1"), ("18m", "8y"))
    out, err = capsys.readouterr()
    assert pd.read_csv(io.StringIO(out))["filter"].tolist()[:3] == ["arima", "cf", "hp"]
    assert "GDPC1 looks integrated of order 1" in err
