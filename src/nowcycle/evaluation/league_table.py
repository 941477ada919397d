"""Scores as a paper prints them: plain headings, significance marks, and notes."""

import textwrap
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from nowcycle.evaluation.entrants import OWN
from nowcycle.notices import in_words
from nowcycle.sources.files import to_csv

Titles = Mapping[str, str]


class _Column(NamedTuple):
    heading: str
    decimals: int = 2
    factor: float = 1


_COLUMNS = {
    "rmse": _Column("RMSE"),
    "relative_rmse": _Column("Relative RMSE"),
    "p_value": _Column("p-value", 3),
    "own_revision": _Column("Own revision"),
    "correlation": _Column("Correlation"),
    "same_sign": _Column("Same sign (%)", 0, 100),
    "coverage": _Column("In band (%)", 0, 100),
}
_MARKS, _MARKED = "Significance", "Relative RMSE"
_LEVELS = (0.10, 0.05, 0.01)
_LATEX = str.maketrans(
    {each: f"\\{each}" for each in "&%$#_{}"}
    | {each: f"{{{each}}}" for each in "[]*"}  # after a line's end, they would belong to it
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"λ": r"$\lambda$", "−": "$-$", "·": r"$\cdot$"}
)


def row_names(scores: pd.DataFrame, titles: Titles) -> dict[str, str]:
    """The league's own method goes by its title. No two rows have one name."""
    names = {key: titles.get(key, key) for key in scores.index}
    if names.get(OWN) == OWN:
        names[OWN] = scores.attrs.get("method", OWN)
    taken = list(names.values())
    return {k: name if taken.count(name) == 1 else f"{name} ({k})" for k, name in names.items()}


def with_headings(scores: pd.DataFrame, titles: Titles) -> pd.DataFrame:
    """A column that no method has a figure for is left out."""
    shown = {key: each for key, each in _COLUMNS.items() if key in scores}
    has_sign = scores["correlation"].notna()  # the row of zeros has none
    scores = scores.assign(same_sign=scores["same_sign"].where(has_sign))
    table = pd.DataFrame({each.heading: each.factor * scores[key] for key, each in shown.items()})
    table = table.dropna(axis=1, how="all")
    if _MARKED in table:
        marks = ["*" * sum(p < level for level in _LEVELS) for p in scores["p_value"]]
        table.insert(table.columns.get_loc(_MARKED) + 1, _MARKS, marks)
    return table.rename(index=row_names(scores, titles)).rename_axis("Method")


def notes(scores: pd.DataFrame, titles: Titles) -> list[str]:
    facts = scores.attrs
    said = [
        f"Real-time estimates at {facts['periods']} dates from {facts['first']} to "
        f"{facts['last']}, measured against {facts['reference']}."
    ]
    if facts["benchmark"] is not None:
        said.append(
            f"The relative RMSE is to that of {row_names(scores, titles)[facts['benchmark']]}; *, "
            "** and *** mark a difference at 10%, 5% and 1% in a Diebold-Mariano test."
        )
    if "own_revision" in scores:
        said.append("The own revision is the RMSE against the method's own final estimate.")
    if scores["coverage"].notna().any():
        said.append("In band is how often the method's 90% band held the reference.")
    if facts.get("hindsight"):
        said.append(f"Hindsight remains in {in_words(facts['hindsight'])}.")
    return said


def as_csv(scores: pd.DataFrame, titles: Titles) -> str:
    table = with_headings(scores, titles).map(_four_digits).reset_index()
    table["Measured against"] = scores.attrs["reference"]
    return to_csv(table)


def as_text(scores: pd.DataFrame, titles: Titles) -> str:
    table = _printed(scores, titles)
    if _MARKS in table:
        table[_MARKED] += table.pop(_MARKS).str.ljust(len(_LEVELS))
    lines = table.rename_axis(index=None).to_string()
    return f"{lines}\n{textwrap.fill(' '.join(notes(scores, titles)), 96)}"


def as_latex(scores: pd.DataFrame, titles: Titles) -> str:
    table = _printed(scores, titles).map(lambda figure: figure.replace("-", "$-$"))
    if _MARKS in table:
        table[_MARKED] += [rf"\rlap{{$^{{{m}}}$}}" if m else "" for m in table.pop(_MARKS)]
    headings = [_stacked(heading) for heading in table]
    rows = [[_escaped(name), *figures] for name, *figures in table.itertuples()]
    head, *body = (" & ".join(row) + r" \\" for row in [["Method", *headings], *rows])
    lines = [
        r"\begin{table}",
        r"\centering\small",
        rf"\begin{{tabular}}{{l{'r' * len(headings)}}}",
        *(r"\hline", head, r"\hline", *body, r"\hline"),
        r"\end{tabular}",
        rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize "
        rf"{_escaped(' '.join(notes(scores, titles)))}}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _printed(scores: pd.DataFrame, titles: Titles) -> pd.DataFrame:
    table = with_headings(scores, titles)
    for heading, decimals, _ in _COLUMNS.values():
        if heading in table:
            table[heading] = ["" if np.isnan(v) else f"{v:z.{decimals}f}" for v in table[heading]]
    return table


def _four_digits(value: float | str) -> float | str:
    return value if isinstance(value, str) else float(f"{value:.4g}")


def _stacked(heading: str) -> str:
    """On two lines, so that the table fits a page."""
    first, _, last = heading.rpartition(" ")
    return rf"\shortstack[r]{{{first}\\{_escaped(last)}}}" if first else heading


def _escaped(text: str) -> str:
    return " ".join(text.split()).translate(_LATEX)
