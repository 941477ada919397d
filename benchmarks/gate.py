"""The gate for new data: false alarms on real releases, and the share of planted faults it holds.

python benchmarks/gate.py [VINTAGES.xlsx | SERIES.csv | EDITIONS.csv.gz]...

A file may hold a table of vintages, many series to release a value at a time, or editions of the
World Economic Outlook with the columns vintage, country, year, last_actual_year and its subjects.
"""

import itertools
import sys
from collections import Counter
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import nowcycle as nc
from nowcycle.notices import collecting
from nowcycle.study.refresh.plausibility import doubt, remark

DATA = Path(__file__).parents[1] / "data"
LEAST_HELD = 0.98  # of the planted values that exceed any true move of their series
HIGHEST_RATE = 25  # in a file that gives no units, a series that stays below this is a rate
MOST_ALARMS = 1  # outside 2020, on the embedded series: as many as before the test of size


def swap_first_digits(value):
    first, point, second, *rest = f"{abs(value):.9e}"
    return np.sign(value) * float("".join([second, point, first, *rest]))


def other_first_digit(value, step):
    first, *rest = f"{abs(value):.9e}"
    return np.sign(value) * float("".join([str((int(first) - 1 + step) % 9 + 1), *rest]))


WRONG_VALUES = {
    "× 10": lambda value: 10 * value,
    "÷ 10": lambda value: value / 10,
    "× 1000": lambda value: 1000 * value,
    "sign": lambda value: -value,
    "first two digits swapped": swap_first_digits,
    "first digit one more": lambda value: other_first_digit(value, 1),
    "first digit one less": lambda value: other_first_digit(value, -1),
    "+ 20%": lambda value: 1.2 * value,
    "− 30%": lambda value: 0.7 * value,
    "− 45%": lambda value: 0.55 * value,
}


def continued(x, values, after=1):
    index = pd.period_range(x.index[-1] + after, periods=len(values))
    return pd.concat([x, pd.Series(values, index)])


def periods_a_year(x):
    return (x.index.year == x.index[-1].year - 2).sum()


def three_years_of_forecasts(x):
    steps = np.arange(1, 3 * periods_a_year(x) + 1)
    return continued(x, x.iloc[-1] + steps * x.diff().iloc[-20:].median())


def random_walk_like(x):
    steps = np.random.default_rng(0).permutation(x.diff().fillna(0).to_numpy())
    return pd.Series(x.iloc[0] + steps.cumsum(), x.index)


WRONG_SERIES = {
    "a date 36 years on": lambda x: continued(x, [x.iloc[-1]], 36 * periods_a_year(x)),
    "a date a year on": lambda x: continued(x, [x.iloc[-1]], 1 + periods_a_year(x)),
    "forecasts added": three_years_of_forecasts,
    "carried forward": lambda x: continued(x, [x.iloc[-1]] * 6),
    "negated": lambda x: -x,
    "in logs": lambda x: np.log(x[x > 0]),
    "constant": lambda x: 0 * x + x.iloc[-1],
    "zeros": lambda x: 0 * x,
    "mirrored": lambda x: 2 * x.max() - x,
    "down a row": lambda x: continued(x, [0.0]).shift(1).bfill(),
    "a random walk": random_walk_like,
}


def embedded(folder=DATA):
    paths = sorted(folder.glob("[A-Z]*.csv"))
    return {path.stem: next(iter(nc.read(path).values())).dropna() for path in paths}


def move(x, is_rate, last, value):
    """In points for a rate, or a series that is not always positive; otherwise in per cent."""
    if is_rate or (x <= 0).any():
        return np.abs(value - last)
    with np.errstate(divide="ignore"):
        return np.abs(np.log(np.maximum(value, 0) / last))


def shares(held, planted):
    return ", ".join(f"{kind} {held[kind] / n:.0%}" for kind, n in planted.items())


def releases(series, rates=()):
    """Each series, released one value at a time after its first ten years."""
    alarms, count, held, planted = [], 0, Counter(), Counter()
    for name, x in series.items():
        size = partial(move, x, name in rates)
        largest = size(x.shift(), x).max()
        for end in range((x.index.year < x.index[0].year + 10).sum(), len(x)):
            old, new, count = x.iloc[:end], x.iloc[: end + 1], count + 1
            if doubt(new, old):
                alarms.append((name, x.index[end]))
            for kind, slip in WRONG_VALUES.items() if end % 20 == 0 else ():
                wrong = new.copy()
                wrong.iloc[-1] = slip(new.iloc[-1])
                if size(old.iloc[-1], wrong.iloc[-1]) > largest:
                    planted[kind] += 1
                    held[kind] += bool(doubt(wrong, old))
    others = [f"{name} {period}" for name, period in alarms if period.year != 2020]
    print(f"Honest values: {len(alarms)} of {count:,} held back, {len(others)} outside 2020")
    print(f"  {', '.join(others)}")
    share = held.total() / planted.total()
    print(f"Planted values beyond any true move: {share:.1%} of {planted.total():,} held back")
    print(f"  {shares(held, planted)}")
    return share, len(others)


def whole_series(series):
    """Each fault in each series, at the end of 2019; and each series in the place of each other."""
    held, planted, passed = Counter(), Counter(), []
    series = {name: x[:"2019"] for name, x in series.items()}
    for x, (kind, fault) in itertools.product(series.values(), WRONG_SERIES.items()):
        planted[kind] += 1
        held[kind] += bool(doubt(fault(x), x, date(2020, 2, 1)))
    for (name, x), (other, y) in itertools.permutations(series.items(), 2):
        if x.index.freq == y.index.freq:
            start = max(x.index[0], y.index[0])
            planted["another series"] += 1
            if doubt(y[start:], x[start:]):
                held["another series"] += 1
            else:
                passed.append(f"{other} for {name}")
    print(f"Planted in a whole series: {held.total() / planted.total():.1%} of {planted.total():,}")
    print(f"  {shares(held, planted)}\n  Passed: {', '.join(passed)}")


def updates(new, old):
    held = [name for name in old if name in new and doubt(new[name], old[name])]
    print(f"Updates over four years: {len(held)} of {len(old.keys() & new.keys())} held {held}")


def vintages(table):
    pairs = list(itertools.pairwise(table.dropna(axis=1, how="all").items()))
    held = noted = 0
    for (_, old), (day, new) in pairs:
        if why := doubt(new, old):
            held += 1
            print(f"  {day:%Y-%m}: {why}")
        noted += bool(remark(new, old))
    print(f"Vintages: {held} of {len(pairs)} held back, and {noted} draw a notice")


def editions(table, subjects=("gdp", "unemployment", "inflation", "official_gap")):
    """The gate passes an edition unless a fifth of its series are doubted."""
    table = table.set_axis(pd.PeriodIndex(table["year"].astype(str), freq="Y"))
    found = {}
    for (edition, country), rows in table.groupby(["vintage", "country"]):
        last = rows["last_actual_year"].max()
        for subject in subjects:
            if len(x := rows[subject].dropna()):
                x.attrs = {"last_actual": f"{last:.0f}"} if last > 0 else {}
                found.setdefault(edition, {})[country, subject] = x
    for (_, old), (edition, new) in itertools.pairwise(found.items()):
        doubted = sum(key not in new or bool(doubt(new[key], x)) for key, x in old.items())
        print(f"Edition {edition}: {doubted / len(old):.0%} of {len(old)} series doubted")


def replay(path):
    print(path)
    if path.endswith(".gz"):
        editions(pd.read_csv(path))
        return
    with collecting():
        held = {name: x.dropna() for name, x in nc.read(path).items()}
    if len(held) > 1:
        releases(held, rates=[name for name, x in held.items() if x.max() < HIGHEST_RATE])
    else:
        vintages(nc.read_vintages(path))


if __name__ == "__main__":
    for each in sys.argv[1:]:
        replay(each)
    print("The embedded US series")
    updates(embedded(), embedded(DATA / "2022"))
    whole_series(embedded())
    units = pd.read_csv(DATA / "catalogue.csv", index_col="series")["units"]
    share, alarms = releases(embedded(), rates=units.index[units.str.startswith("percent")])
    print(f"Targets: at least {LEAST_HELD:.0%} held, and at most {MOST_ALARMS} alarm outside 2020")
    sys.exit(share < LEAST_HELD or alarms > MOST_ALARMS)
