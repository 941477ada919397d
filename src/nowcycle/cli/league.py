"""`nowcycle league`."""

import io
import sys
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from nowcycle import plotting
from nowcycle.cli.estimating import covariates_in
from nowcycle.cli.filtering import _spec
from nowcycle.cli.notes import note
from nowcycle.cli.reading import Reading
from nowcycle.errors import InputError, check_choice
from nowcycle.evaluation import league_table
from nowcycle.evaluation.league import FINAL, League, league
from nowcycle.methods.registry import build_method
from nowcycle.series.dated import on_common_periods
from nowcycle.series.transforms import transform
from nowcycle.sources.files import write_atomically
from nowcycle.sources.reader import pick, read, read_vintages


class Request(NamedTuple):
    method: str
    covariates: list[str]
    peers: list[str]
    peer_covariates: list[str]
    reference: str | None
    potential: Path | None
    on_vintages: bool
    plot: Path | None
    output: Path | None

    @property
    def files(self) -> list[Path]:
        """All that may be read, beside the series' own."""
        given = [*self.covariates, *(each.partition("=")[2] for each in self.peer_covariates)]
        named = [*(_named(each)[1] for each in given), self.reference, self.potential]
        return [Path(each) for each in named if each]


def run(reading: Reading, log: bool, request: Request, options: dict[str, Any]) -> None:
    """`options` are keywords of `league`."""
    _check_places(request, [reading.file, *request.files])
    x = _vintages(reading, log) if request.on_vintages else reading.one_series(log)
    today = x.iloc[:, -1].rename(x.attrs["name"]) if request.on_vintages else x
    method, peers = _spec(request.method), _peers(request, str(today.name))
    if options["shocks"] in (["auto"], ["none"]):
        options["shocks"] = "auto" if options["shocks"] == ["auto"] else []
    found = league(
        x,
        method,
        _covariates(request.covariates, method, str(today.name)),
        peers=peers,
        reference=_reference(request, list(peers), today, log),
        **options,
    )
    _show(found, request)


def _check_places(request: Request, read_files: list[Path]) -> None:
    """Before the work, which may take minutes."""
    if plot := request.plot:
        check_choice("The ending of --plot", plot.suffix.lower(), [".png", ".svg", ".pdf", ".jpg"])
    if output := request.output:
        check_choice("The ending of --output", output.suffix.lower(), [".csv", ".tex"])
        if output.exists() and any(each.exists() and each.samefile(output) for each in read_files):
            raise InputError(f"--output would overwrite {output}, which holds your data.")


def _vintages(reading: Reading, log: bool) -> pd.DataFrame:
    _, _, *flags = reading._asdict().items()
    table = read_vintages(reading.file, **dict(flags))
    name = reading.series or table.attrs.get("name", reading.file.stem)
    if log:
        table = table.apply(lambda vintage: transform(vintage.rename(name), "log"))
    table.attrs["name"] = name
    return table


def _named(text: str) -> tuple[str, str]:
    """NAME=WHAT, or WHAT alone."""
    name, sign, rest = text.partition("=")
    is_plain = not sign or text.lstrip().startswith("{") or Path(text[:250]).is_file()
    return ("", text) if is_plain else (name, rest)


def _peers(request: Request, own: str) -> dict[str, Any]:
    specs = {}
    for name, text in map(_named, request.peers or ["cf", "hp"]):
        spec = _spec(text)
        name = name or (spec if isinstance(spec, str) else build_method(spec).title)
        if name in specs:
            raise InputError(f"Two peers are called {name!r}. Name each, as --peer NAME=METHOD.")
        specs[name] = spec
    files: dict[str, list[str]] = {name: [] for name in specs}
    for name, _, file in (each.partition("=") for each in request.peer_covariates):
        check_choice("The peer in --peer-with", name, specs)
        files[name].append(file)
    return {name: (spec, _covariates(files[name], spec, own)) for name, spec in specs.items()}


def _covariates(given: list[str], spec: Any, own: str) -> dict[str, pd.Series]:
    covariates: dict[str, pd.Series] = {}
    for name, file in map(_named, given):
        if name:  # the user says what it is, so it is taken as it is
            covariates[name] = _one_series(file)
        else:
            levels = build_method(spec).traits.takes_levels
            found = covariates_in([Path(file)], [own, *covariates], levels)
            covariates |= {label: each.transformed() for label, each in found.items()}
    return covariates


def _one_series(file: str | Path) -> pd.Series:
    return pick(read(file), None, file, "Give a file that holds only one.")


def _reference(request: Request, peers: list[str], x: pd.Series, log: bool) -> Any:
    if request.potential is None:
        is_a_name = request.reference in (None, FINAL, *peers)
        return request.reference if is_a_name else _one_series(str(request.reference))
    if request.reference:
        raise InputError("Give --reference or --potential, not both.")
    potential = _one_series(request.potential)
    trend = transform(potential, "log") if log else potential
    both = on_common_periods({"the series": x, "--potential": trend}).dropna()
    return (both["the series"] - both["--potential"]).rename(f"{x.name} less {potential.name}")


def _show(found: League, request: Request) -> None:
    if output := request.output:
        (found.to_latex if output.suffix.lower() == ".tex" else found.to_csv)(output)
        note(f"Wrote {output}.")
    if plot := request.plot:
        import matplotlib
        from matplotlib.figure import Figure

        with matplotlib.rc_context(plotting.STYLE):
            figure, out = Figure((9, 4), layout="constrained"), io.BytesIO()
            found.plot(figure.subplots())
            figure.savefig(out, format=plot.suffix.lower()[1:], dpi=150)
        write_atomically(plot, out.getvalue())
        note(f"Wrote {plot}.")
    if sys.stdout.isatty():
        print(found)
    elif not output:
        sys.stdout.write(found.to_csv())
        note(" ".join(league_table.notes(found.scores, found.titles)))
