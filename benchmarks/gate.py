"""The gate for new data: false alarms on real vintages, and the share of planted slips it finds.

python benchmarks/gate.py [VINTAGES.xlsx]
"""

import itertools
import sys
from collections import Counter
from pathlib import Path

import nowcycle as nc
from nowcycle.study.refresh.plausibility import doubt, remark

DATA = Path(__file__).parents[1] / "data"


def swap_first_digits(value):
    first, point, second, *rest = f"{value:.9e}"
    return float("".join([second, point, first, *rest]))


SLIPS = {
    "× 10": lambda value: 10 * value,
    "÷ 10": lambda value: value / 10,
    "× 1000": lambda value: 1000 * value,
    "sign": lambda value: -value,
    "first two digits swapped": swap_first_digits,
}


def replay(path):
    table = nc.read_vintages(path)
    pairs = list(itertools.pairwise(table.dropna(axis=1, how="all").items()))
    held = noted = 0
    for (_, old), (date, new) in pairs:
        if why := doubt(new, old):
            held += 1
            print(f"  {date:%Y-%m}: {why}")
        noted += bool(remark(new, old))
    print(f"{path}: {held} of {len(pairs)} vintages held back, and {noted} draw a notice")


def releases():
    """Each US series, released one value at a time after its first ten years."""
    alarms, count, found, planted = [], 0, Counter(), Counter()
    for path in sorted(DATA.glob("[A-Z]*.csv")):
        (x,) = (each.dropna() for each in nc.read(path).values())
        for end in range((x.index.year < x.index[0].year + 10).sum(), len(x)):
            old, new, count = x.iloc[:end], x.iloc[: end + 1], count + 1
            if doubt(new, old):
                alarms.append(f"{path.stem} {x.index[end]}")
            for kind, slip in SLIPS.items() if end % 20 == 0 else ():
                wrong = new.copy()
                wrong.iloc[-1] = slip(new.iloc[-1])
                if abs(wrong.iloc[-1] - new.iloc[-1]) > 0.2 * abs(new.iloc[-1]):
                    planted[kind] += 1
                    found[kind] += bool(doubt(wrong, old))
    print(f"New values: {len(alarms)} of {count:,} held back: {', '.join(alarms)}")
    print("Slips found: " + ", ".join(f"{k} {found[k] / n:.0%}" for k, n in planted.items()))


if __name__ == "__main__":
    for each in sys.argv[1:]:
        replay(each)
    releases()
