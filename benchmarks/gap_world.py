"""The output gap on true editions of the IMF's World Economic Outlook, for `gap.py --weo FILE`.

FILE has a row for each edition, economy and year, and the columns vintage (as 2019-04), country,
year, gdp, unemployment, inflation, official_gap and last_actual_year. A first estimate is that for
the last actual year of an April edition, or of October 2020, since that April's had no gaps. It is
scored against the IMF's gap in the last edition, which is a yardstick and never an input.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import nowcycle as nc
from nowcycle.models.potential.economy import measure
from nowcycle.models.potential.settings import LINKS, Settings
from nowcycle.models.potential.structure import Potential
from nowcycle.series.units import per_cent

COVARIATES = ("unemployment", "inflation")
Z90 = 1.645


def rmse(errors):
    return np.sqrt(np.nanmean(np.square(errors)))


def editions_of(path):
    """By economy and edition: the series by year, and the last actual year."""
    editions = {}
    for (country, vintage), rows in pd.read_csv(path).groupby(["country", "vintage"]):
        last = rows["last_actual_year"].fillna(int(vintage[:4]) - 1).iloc[0]
        rows = rows.set_axis(pd.PeriodIndex.from_ordinals(rows["year"] - 1970, freq="Y"))
        rows = rows.assign(gdp=100 * np.log(rows["gdp"])).dropna(subset="gdp")
        editions[country, vintage] = rows, pd.Period(int(last), "Y")
    return editions


def estimate(rows, last, names=COVARIATES, forecasts=False):
    known, ahead = rows[:last], rows[last + 1 :]
    names = [name for name in names if known[name].count() >= 4]
    paths = {name: ahead[name].dropna() for name in ["gdp", *names] if ahead[name].count()}
    with warnings.catch_warnings(action="ignore", category=nc.NowcycleWarning):
        covariates = {name: known[name] for name in names}
        return nc.output_gap(known["gdp"], **covariates, assume=paths if forecasts else None)


def cases_of(editions):
    """The first estimates that the IMF made too."""
    latest, found = max(vintage for _, vintage in editions), {}
    for (country, vintage), (rows, last) in editions.items():
        is_first = vintage.endswith("-04") or vintage == "2020-10"
        if is_first and pd.notna(first := rows["official_gap"].get(last)):
            final = editions[country, latest][0]["official_gap"].get(last)
            found[country, vintage] = {"year": last.year, "IMF": first, "latest": final}
    return pd.DataFrame.from_dict(found, "index").dropna().rename_axis(["country", "vintage"])


def scores(cases, column):
    errors, theirs = cases[column] - cases["latest"], cases["IMF"] - cases["latest"]
    by_economy = errors.groupby("country").apply(rmse) / theirs.groupby("country").apply(rmse)
    others = errors.index.get_level_values("country") != "GRC"
    return {
        "RMSE": rmse(errors),
        "over the IMF's": rmse(errors) / rmse(theirs),
        "the same without Greece": rmse(errors[others]) / rmse(theirs[others]),
        "the same, median economy": by_economy.median(),
        "RMSE from 2020": rmse(errors[cases["year"] >= 2020]),
    }


def first_estimates(editions):
    cases, rows = cases_of(editions), {}
    rows["The IMF"] = scores(cases, "IMF")
    for title, options in {
        "With unemployment and inflation": {},
        "and the IMF's forecasts assumed": {"forecasts": True},
        "With unemployment": {"names": ["unemployment"]},
        "From GDP alone": {"names": []},
    }.items():
        each = [estimate(*editions[key], **options).at(editions[key][1]) for key in cases.index]
        gap, se = np.transpose(each)
        covers = np.abs(100 * np.log1p(cases["latest"] / 100) - gap) < Z90 * se
        rows[title] = scores(cases.assign(ours=per_cent(gap)), "ours") | {"covers": covers.mean()}
    return pd.DataFrame(rows).T.rename_axis(f"{len(cases)} first estimates")


def final_estimates(editions):
    """The RMSE of the last edition's whole history against the IMF's, by economy."""
    latest, errors = max(vintage for _, vintage in editions), {}
    for country in cases_of(editions).index.unique("country"):
        rows, last = editions[country, latest]
        errors[country] = rmse(per_cent(estimate(rows, last).cycle) - rows["official_gap"])
    return pd.Series(errors).agg(["min", "median", "max"]).rename_axis("final estimates, RMSE")


def plausibility(editions):
    latest = max(vintage for _, vintage in editions)
    results = {key[0]: estimate(*each) for key, each in editions.items() if key[1] == latest}
    gaps = {country: per_cent(each.cycle) for country, each in results.items()}
    china = [
        per_cent(estimate(*each).at()[0])
        for (country, vintage), each in editions.items()
        if country == "CHN" and vintage >= "2016"
    ]
    hit = [each for each in results.values() if each.completed.diff().get("2020", 0) < -2]
    noticed = [{notice.kind for notice in each.notices} for each in results.values()]
    return pd.Series(
        {
            "economies": len(gaps),
            "ever above +15": sum(gap.max() > 15 for gap in gaps.values()),
            "now beyond ±5": sum(abs(gap.iloc[-1]) > 5 for gap in gaps.values()),
            "with a notice of one sign": sum("one-sign" in kinds for kinds in noticed),
            "with a notice of a large gap": sum("large-gap" in kinds for kinds in noticed),
            "fell by over 2% in 2020": len(hit),
            "of those, with a shock then": sum(each.shock["2020"] < 0 for each in hit),
            "Greece in 2024": gaps["GRC"]["2024"],
            "Ukraine in 2021": gaps["UKR"]["2021"],
            "China's first estimates since 2016, lowest": min(china),
            "and highest": max(china),
        }
    )


# The settings that are tuned again, as a log or a logit, with each economy left out.
SHARES = ("gap_persistence", "growth_persistence", "shock_persistence", "fall_memory")
SIZES = ("growth_sd", "hysteresis", "threshold", "fall_lasting", "fall_cyclical", "fall_passing")
SIZES += ("scarring", "leap_threshold")
OF_LINKS = [(name, key) for name in COVARIATES for key in ("gain", "noise_sd", "trend_sd")]
PULL, ROUNDS = 0.1, 3  # towards the settings in use; Gauss-Newton steps


def moved(by):
    shares, sizes, of_links = np.split(by, [len(SHARES), len(SHARES) + len(SIZES)])
    own, links = vars(Settings()), dict(LINKS)
    own |= {k: expit(logit(own[k]) + step) for k, step in zip(SHARES, shares, strict=True)}
    own |= {k: own[k] * np.exp(step) for k, step in zip(SIZES, sizes, strict=True)}
    for (name, key), step in zip(OF_LINKS, of_links, strict=True):
        links[name] = replace(links[name], **{key: getattr(links[name], key) * np.exp(step)})
    return Settings(**own), links


def both_estimates(samples, by):
    """Without and with the forecasts, on arrays: cases × 2."""
    (settings, links), found = moved(by), []
    for output, covariates, stop in samples:
        known = output[:stop], {name: each[:stop] for name, each in covariates.items()}
        parameters = measure(*known, 1, links)
        solved = [
            Potential(*each, 1, *parameters, settings) for each in (known, (output, covariates))
        ]
        found.append([each.mean("cycle")[stop - 1] for each in solved])
    return per_cent(np.array(found))


def left_out(editions):
    """Each economy's first estimates, under the settings that suit the others best."""
    cases, samples = cases_of(editions), []
    for rows, last in map(editions.get, cases.index):
        covariates = {name: rows[name].to_numpy() for name in COVARIATES}
        samples.append((rows["gdp"].to_numpy(), covariates, len(rows[:last])))
    countries, latest = cases.index.get_level_values("country"), cases[["latest"]].to_numpy()
    # An economy counts for less if the IMF revised it by much, or Greece would settle everything.
    revised = (cases["IMF"] - cases["latest"]).groupby("country").transform(rmse).to_numpy()
    weights = 1 / np.sqrt(len(cases) * (1 + (revised[:, None] / 2) ** 2))

    steps = np.eye(len(SHARES) + len(SIZES) + len(OF_LINKS))
    in_use = both_estimates(samples, 0 * steps[0])
    slopes = np.stack([both_estimates(samples, 0.05 * step) - in_use for step in steps], -1) / 0.05
    found = np.empty(in_use.shape)
    for country in countries.unique():
        others, by, estimates = countries != country, 0 * steps[0], in_use
        jacobian = (weights[:, :, None] * slopes)[others].reshape(-1, len(steps))
        for _ in range(ROUNDS):
            errors = (weights * (estimates - latest))[others].ravel()
            curvature = jacobian.T @ jacobian + PULL**2 * steps
            by = by - np.linalg.solve(curvature, jacobian.T @ errors + PULL**2 * by) / 2
            estimates = both_estimates(samples, by)
        found[~others] = estimates[~others]
    titles = ["Left out of the tuning", "and the IMF's forecasts assumed"]
    cases[titles] = found
    return pd.DataFrame({title: scores(cases, title) for title in titles}).T
