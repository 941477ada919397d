"""The groups by which an indicator's news and contributions are summed."""

from nowcycle.errors import InputError, suggest
from nowcycle.study.config.selection import matcher
from nowcycle.study.config.study import Study


def groups_of(study: Study, indicator: str) -> dict[str, str]:
    """The group of each series that is in one.

    A group lists series by name or by pattern. A series of many columns stands for them all.
    """
    entry = study.config.indicators[indicator]
    labels = list(study.series_of(indicator)) if entry.groups else []
    groups: dict[str, str] = {}
    for group, names in entry.groups.items():
        for name in names:
            if name in labels:
                found = [name]
            elif name in entry.named_covariates:
                found = list(study.covariates(entry, {name: entry.named_covariates[name]}))
            else:
                found = list(filter(matcher(name), labels))
            if not found:
                raise InputError(f"there is no series {name!r} here. {suggest(name, labels)}")
            for label in found:
                if groups.setdefault(label, group) != group:
                    raise InputError(f"{label} is in two groups: {groups[label]} and {group}.")
    return groups
