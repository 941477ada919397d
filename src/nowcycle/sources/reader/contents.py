"""Which of a file's series are given, and what is said of the rest."""

from nowcycle.errors import InputError, counted
from nowcycle.notices import notify
from nowcycle.sources.files import PathLike
from nowcycle.sources.reader.assembly import Piece, at_frequency, by_name, pieces_of, to_series
from nowcycle.sources.reader.limits import Budget
from nowcycle.sources.reader.naming import legend
from nowcycle.sources.reader.options import Options
from nowcycle.sources.reader.periods import HALF_YEARLY
from nowcycle.sources.reader.picking import Contents, match
from nowcycle.sources.reader.releases import families
from nowcycle.sources.reader.sheets import Sheet
from nowcycle.sources.reader.survey import Survey, survey

_MOST_NOTICES = 10
_LETTERS = {"Y": "A", "Q": "Q", "M": "M"}
_GAPS_SIZE = 2_000_000  # gaps may take as many cells as a file of this size

Named = dict[str, list[Piece]]


def read_series(
    sheets: list[Sheet], series: str | None, options: Options, path: PathLike
) -> Contents:
    held = survey(sheets, options, path)
    pieces = [
        piece
        for table, found in held.found
        for piece in pieces_of(found, table.sheet.name, table.axis.stamps)
    ]
    named = by_name(pieces, legend(sheets))
    latest, earlier = _latest_vintages(named)
    if series is not None:
        rivals = {name: own for name, own in named.items() if name == series or name not in earlier}
        named, earlier = _only(series, rivals, options, held), set()
    try:
        chosen = at_frequency(named, options.calendar)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    contents = _as_series(chosen, earlier, held)
    held.report()
    _report_spoiled(contents)
    for name, x in contents.items():
        for other in named[name][1:] if options.frequency is None else ():
            if other.halves:
                notify("skipped", f"{path}: passed over a part of {name}: {HALF_YEARLY}", name)
            elif letter := _LETTERS.get(other.calendar.kind):
                x.attrs.setdefault("other_frequencies", []).append(letter)
        if name in latest:
            x.attrs["vintages"] = latest[name]
            if series is None:
                notify(
                    "vintages",
                    f"{path} holds {latest[name]} vintages of one series. The latest, {name}, was "
                    "read; read_vintages gives them all.",
                    name,
                )
    return contents


def _latest_vintages(named: Named) -> tuple[dict[str, int], set[str]]:
    """The number of vintages by the name of each latest one, and the names of the earlier ones."""
    releases = {n: (x.sheet, x.found.release) for n, (x, *_) in named.items() if x.found.release}
    family = dict(zip(releases, families(list(releases.values())), strict=True))
    days: dict[str, set] = {}
    for name, (_, release) in releases.items():
        days.setdefault(family[name], set()).add(release.day)
    last = {key: max(own) for key, own in days.items()}
    earlier = {name for name, (_, x) in releases.items() if x.day < last[family[name]]}
    counts = {name: len(days[family[name]]) for name in releases if name not in earlier}
    for name in counts:
        own, series = named[name][0], releases[name][1].series
        named[name][0] = own._replace(name=own.name._replace(aliases=(series, *own.aliases)))
    return {name: count for name, count in counts.items() if count > 1}, earlier


def _as_series(chosen: dict[str, Piece], earlier: set[str], held: Survey) -> Contents:
    contents, gaps = Contents(), Budget(_GAPS_SIZE)
    for name, piece in chosen.items():
        try:
            (contents.earlier if name in earlier else contents)[name] = to_series(piece, gaps)
        except InputError as error:
            fault = f"{held.place(piece.sheet)}: {name}: {error}"
            if gaps.cells > gaps.most_cells:
                raise InputError(fault) from None
            if name not in earlier:
                contents.spoiled[name] = piece.aliases, fault
    if not contents:
        faults = [fault for _, fault in contents.spoiled.values()]
        raise InputError([*faults, f"{held.path}: the latest vintage has another frequency."][0])
    return contents


def _report_spoiled(contents: Contents) -> None:
    spoiled = list(contents.spoiled.items())
    for name, (_, fault) in spoiled[:_MOST_NOTICES]:
        notify("skipped", f"Skipped a series in {fault}", name)
    if rest := spoiled[_MOST_NOTICES:]:
        more = counted(len(rest), "more fault")
        notify("skipped", f"Skipped the series with {more}, the last in {rest[-1][1][1]}")


def _only(series: str, named: Named, options: Options, held: Survey) -> Named:
    asked = options.calendar
    having = {n: own for n, own in named.items() if any(p.calendar == asked for p in own)}
    aliases = {name: [a for piece in own for a in piece.aliases] for name, own in named.items()}
    errors = []
    for names in filter(None, (named, having)):
        try:
            name = match({name: aliases[name] for name in names}, series, held.path)
        except InputError as error:
            errors.append(str(error))
        else:
            return {name: named[name]}
    skipped = (
        f"It may be in a table that was skipped, in {fault}"
        for fault in (held.faults + held.unread)[:1]
    )
    raise InputError(" ".join([errors[-1], *skipped]))
