"""The textbook filters. Each takes a Series, a DataFrame or an array, column by column.

A column is filtered on its own span. Inside it a NaN is a gap: `cycle` is NaN there, and `trend`
is given where the filter has one. Pandas results say in `.attrs` which settings were used, and
whether each value is `real_time` or draws on later data.
"""

from nowcycle.methods.classic.bk import BkFilter, bk_filter
from nowcycle.methods.classic.cf import CfFilter, cf_filter
from nowcycle.methods.classic.es import EsFilter, es_filter
from nowcycle.methods.classic.fd import FdFilter, fd_filter
from nowcycle.methods.classic.hamilton import HamiltonFilter, hamilton_filter
from nowcycle.methods.classic.hp import HpFilter, hp_filter

__all__ = [
    "BkFilter",
    "CfFilter",
    "EsFilter",
    "FdFilter",
    "HamiltonFilter",
    "HpFilter",
    "bk_filter",
    "cf_filter",
    "es_filter",
    "fd_filter",
    "hamilton_filter",
    "hp_filter",
]
