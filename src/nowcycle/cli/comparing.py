"""`nowcycle compare`."""

import sys

import pandas as pd

from nowcycle.cli.notes import note
from nowcycle.evaluation.advice import compare
from nowcycle.sources.files import to_csv


def run(x: pd.Series, band: tuple[str, str] | None) -> None:
    advice = compare(x, *(band or ()))
    sys.stdout.write(to_csv(advice.ranking.round(4)))
    for sentence in advice.sentences:
        note(sentence)
