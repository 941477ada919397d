"""An indicator in sentences that say no more than its numbers allow.

A title is the user's own words, so it opens a sentence or stands in brackets, and keeps its case.
"""

import re
from collections.abc import Sequence

import numpy as np

from nowcycle.report import records
from nowcycle.report.content import OWN, Indicator
from nowcycle.report.formats import capitalised, fixed, listed, percent, signed
from nowcycle.series.units import per_cent

FILTERS = {
    "arima": "Model-based (ARIMA)",
    "cf": "Christiano-Fitzgerald",
    "bk": "Baxter-King",
    "fd": "Frequency-domain",
    "hp": "Hodrick-Prescott",
    "es": "Exponential smoothing",
}
_CERTAIN, _PROBABLE = 0.05, 0.25  # chances of being wrong
_NEAR = 3.0  # per cent: a band that reaches further says nothing of how close the series is
_SMALL_SHARE = 0.25  # of a standard error: a change within this is called small…
_SMALL_GAP = (0.15, 0.35)  # …but for an output gap in per cent that limit is held between these
_SMALLEST_STEP = 0.05  # per cent
_QUESTIONS = {
    "below_zero": "it is below zero",
    "widening": "it is further from zero than a {unit} before",
    "peak_passed": "it peaked within the past year",
    "trough_passed": "it hit a trough within the past year",
}


def verdict(each: Indicator) -> str:
    subject, trend, now = each.subject, each.trend_name, each.now
    if not each.is_cycle:
        if each.is_log and np.isfinite(rate := each.growth["trend"][now.name]):
            return f"{subject} has a trend growth rate of about {fixed(rate, 'z.1f')}% a year"
        return f"{each.topic} is about {each.reading}"
    if not each.has_band:
        side = "below" if now["estimate"] < 0 else "above"
        side = side if round(now["estimate"], each.decimals) else "at"
        return f"{subject} is estimated to be {side} its {trend}"
    if now["high"] - now["low"] < 10.0**-each.decimals and not round(
        now["estimate"], each.decimals
    ):
        return f"{subject} is put at its {trend}"  # as a judgement can have it
    chance = now["below_zero"]
    side, doubt = ("below", 1 - chance) if chance > 0.5 else ("above", chance)
    if doubt < _PROBABLE:
        return f"{subject} is {'' if doubt < _CERTAIN else 'probably '}{side} its {trend}"
    reach = max(-now["low"], now["high"])
    if each.is_log and reach <= min(_NEAR, each.path["estimate"].std()):
        near = f"{max(np.ceil(2 * reach - 0.2) / 2, 0.5):g}%"
        return f"{subject} is within about {near} of its {trend}, and could be on either side"
    return f"{subject} could be above or below its {trend}; the data cannot tell which"


def headline(each: Indicator) -> str:
    economy = each.settings["economy"]
    return f"{economy}: {verdict(each)}" if economy else verdict(each)


def shared_topic(indicators: Sequence[Indicator]) -> str:
    """What to call one indicator of several economies, whatever each has been titled."""
    topics = {each.topic for each in indicators}
    return topics.pop() if len(topics) == 1 else indicators[0].kind


def tally(indicators: Sequence[Indicator]) -> str:
    """The headline of one indicator in several economies."""
    first, count = indicators[0], len(indicators)
    if count == 1:
        return headline(first)
    if not first.is_cycle or not all(each.has_band for each in indicators):
        return f"{shared_topic(indicators)} in {count} economies"
    subjects = {each.subject for each in indicators}
    subject = (
        "Output" if first.is_output_gap else "The series" if len(subjects) > 1 else first.subject
    )
    below = np.array([each.now["below_zero"] for each in indicators])
    sides = {"below": (below > 1 - _PROBABLE).sum(), "above": (below < _PROBABLE).sum()}
    every = "both economies" if count == 2 else f"all {count} economies"
    if not (known := [(side, n) for side, n in sides.items() if n]):
        return f"{subject} could be above or below {first.trend_name} in {every}"
    (side, n), *other = known
    text = f"{subject} is probably {side} {first.trend_name} in "
    text += every if n == count else f"{n} of {count} economies"
    text += "".join(f" and {side} it in {n}" for side, n in other)
    unclear = count - sum(sides.values())
    return (
        f"{text}; in {'the other' if unclear == 1 else 'the rest'} the data cannot tell"
        if unclear
        else text
    )


def estimate(each: Indicator) -> str:
    name = "The output gap in" if each.is_output_gap else "The estimate for"
    text = f"{name} {each.now['period']} is {'put at ' if each.is_output_gap else ''}{each.reading}"
    if each.has_band:
        is_conditional = each.is_conditional and not each.keeps_history
        basis = [("the assumed path", is_conditional), ("judgement", each.is_judged)]
        given = listed([name for name, applies in basis if applies])
        return f"{text}, with a 90% band of {each.band}{f', given {given}' if given else ''}."
    return f"{text}. This method gives no measure of its uncertainty."


def tendency(each: Indicator) -> str:
    """Of the central estimate, over the past year."""
    now, before = (round(x, each.decimals) for x in (each.now["estimate"], each.a_year_ago))
    if np.isnan(before):
        return ""
    if now == before:
        return "unchanged"
    if abs(each.now["estimate"] - each.a_year_ago) < _small_change(each):
        return "little changed"
    if not each.is_output_gap:
        return "risen" if now > before else "fallen"
    if now * before < 0:
        return "changed sign"
    return "widened" if abs(now) > abs(before) else "narrowed"


def _small_change(each: Indicator) -> float:
    scale = each.error if each.has_band else each.path["estimate"].std() / 2
    if each.is_output_gap and each.unit[:1] == "%":
        return float(np.clip(_SMALL_SHARE * scale, *_SMALL_GAP))
    return max(_SMALL_SHARE * scale, 1.5 * 10.0**-each.decimals)


def direction(each: Indicator) -> list[str]:
    if not (moved := tendency(each)):
        return []
    if each.is_log and not each.is_cycle:
        rates = [
            fixed(each.growth["trend"].shift(n)[each.now.name], "z.1f") for n in (0, each.year)
        ]
        return [
            f"Trend growth was {rates[0]}% over the past year, and {rates[1]}% the year before."
        ]
    before, now = each.number(each.a_year_ago), each.number(each.now["estimate"])
    verb = "changed little" if moved == "little changed" else moved
    change = f"{verb} over the past year, from {before} to {now}"
    if moved == "unchanged":
        change = "not changed over the past year"
    if not each.is_output_gap:
        return [f"The estimate has {change}."]
    text, growth = f"On the central estimate the gap has {change}", each.growth.loc[each.now.name]
    if each.is_log and growth.notna().all():
        output, potential = ("grew" if rate >= 0 else "fell" for rate in growth)
        text += f": output {output} by {abs(growth['value']):.1f}% and potential "
        text += f"{'' if potential == output else potential + ' '}by {abs(growth['trend']):.1f}%"
        if (steps := each.detail("potential_step")) is not None:
            has_step = abs(steps[: each.now.name].iloc[-each.year :].sum()) >= _SMALLEST_STEP
            text += ", counting a lasting step" if has_step else ""
    return [f"{text}.", *_latest_move(each)]


def _latest_move(each: Indicator) -> list[str]:
    chance, period = each.now.get("widening", np.nan), each.now["period"]
    if np.isnan(chance):
        return []
    way, doubt = ("opening", 1 - chance) if chance > 0.5 else ("closing", chance)
    if doubt >= _PROBABLE:
        return [f"Whether it was opening or closing in {period} itself is too close to call."]
    return [f"In {period} it was probably {way} (the chance is {percent(1 - doubt)})."]


def lasting_steps(each: Indicator, most: int = 0, years: int = 0) -> str:
    """Those of the last `years`, or all. Steps one way in a row are told as one."""
    if (steps := each.detail("potential_step")) is None:
        return ""
    steps = steps[each.now.name - years * each.year :] if years else steps
    steps = steps[np.abs(steps.to_numpy()) > _SMALLEST_STEP / 10]
    values, told = steps.to_numpy(), []
    is_new = (np.diff(steps.index.asi8) > 1) | (np.diff(np.sign(values)) != 0)
    for rows in np.split(np.arange(len(steps)), np.flatnonzero(is_new) + 1):
        if abs(size := values[rows].sum()) >= _SMALLEST_STEP:
            first, last = steps.index[rows[0]], steps.index[rows[-1]]
            figure = f"{signed(per_cent(size))}%" if each.is_log else each.number(size, True)
            told.append(figure + (f" in {first}" if first == last else f" over {first} to {last}"))
    if not told:
        return ""
    steps_named = "a lasting step" if len(told) == 1 else "lasting steps"
    shown = listed(told[::-1], most) if most and len(told) > most else listed(told)
    return f"Apart from its smooth growth, potential has {steps_named}: {shown}."


def chances(each: Indicator) -> dict[str, str]:
    known = each.now.reindex(list(_QUESTIONS)).dropna()
    if len(known) < 2:
        return {}
    return {_QUESTIONS[k].format(unit=each.calendar.unit): percent(p) for k, p in known.items()}


def last_turn(each: Indicator) -> str:
    turns = each.table("filter", "turns")
    if turns.empty or not each.is_cycle or each.year == 1:  # the rule misses a one-year slump
        return ""
    turn = turns.iloc[-1]
    doubt = ", which later data may yet move" if turn["provisional"] else ""
    return f"The latest turning point is a {turn['kind']} in {turn['period']}{doubt}."


def definition(each: Indicator) -> str:
    if each.is_output_gap:
        return (
            "Potential is the output that the economy can sustain, and the gap is how far actual "
            "output lies above it (pressure on capacity) or below it (slack)."
        )
    target = _in_years(each.facts("filter")["target"], each)
    if target.startswith("what the "):  # the method's name says as much
        return ""
    if not each.is_cycle:
        shorter = ", and all shorter ones" if re.search(r"swings.* to ", target) else ""
        return f"The trend is what is left after taking out {target}{shorter}."
    if re.search("swings|cycle", target):
        return f"This indicator estimates {target}."
    return f"The cycle is {target}."


def plain_definition(each: Indicator) -> str:
    """For a reader who may take any cycle for slack."""
    if each.is_output_gap:
        return definition(each)
    if not each.is_cycle:
        return "The trend is the underlying path of the series, without its passing swings."
    text = "It measures how far the series has swung from its own trend"
    if span := re.search(r"swings that last (?:about )?([^(]+)", definition(each).rstrip(".")):
        text += f", counting swings of {span[1].strip()}"
        return f"{text}. A longer boom or slump would be taken for trend."
    return f"{text}. A lasting boom or slump would in time be taken for trend."


def _in_years(text: str, each: Indicator) -> str:
    year = each.calendar.year

    def converted(found: re.Match[str]) -> str:
        lengths = [float(length) / year for length in found[1].split(" to ")]
        if min(lengths) <= 1:
            return found[0]
        return " to ".join(f"{round(length, 1):g}" for length in lengths) + " years"

    return re.sub(rf"(?<![\d.+])([\d.]+(?: to [\d.]+)?) {each.calendar.unit}s\b", converted, text)


def band_meaning(each: Indicator) -> str:
    if not each.has_band:
        return ""
    facts = each.facts("filter")
    text = "Nine times in ten, the estimate should settle within the band once later data are in"
    if not facts["errors_are_revisions"]:
        text = "If the method is sound, the true figure lies within the band nine times in ten"
    if each.is_judged:
        text += ", provided that the judgement is as sure as it says"
    if facts["counts_data_revisions"]:
        return f"{text}. It counts revisions to the data, of the size seen in the past."
    return f"{text}. The band does not allow for revisions to the data."


def advice(each: Indicator) -> list[str]:
    """The comparison of filters, and what it has to do with this indicator."""
    said = each.facts("advice")["sentences"]
    if not said or not each.is_cycle or each.detail("buffer") is not None:
        return []
    name = each.settings["series"]
    said = [
        re.sub(rf"^(No advice: )?{re.escape(name)} ", lambda m: f"{m[1] or ''}{each.subject} ", s)
        for s in said
    ]
    if each.table("advice").empty:
        return said
    others = len(each.facts("align")["edge"]) - 1
    more = f", which also draws on {others} other series" if others else ""
    check = " Its track record is the test on real data." if len(records.backtest(each)) else ""
    return [
        "This cross-check takes an ARIMA model of the one series as the truth, so the filter built "
        "on that model comes first by construction. That is no reason to change this indicator's "
        f"method{more}.{check}",
        *said,
    ]


def method(each: Indicator) -> str:
    """A model that picks its covariates names them after "using"."""
    model, using, names = str(each.facts("estimate")["description"]).partition(", using ")
    model = model.replace("(lamb =", "(λ =")
    parts = re.split(r"(, | and )", names)
    return model + using + "".join(each.series_title(p) if p in each.series else p for p in parts)


def method_title(name: str, title: str) -> str:
    """In a table of methods. Christiano and Fitzgerald's filter takes on any target."""
    if name == "cf":
        return FILTERS[name]
    return "This indicator" if title == OWN else capitalised(title)


def duration(length: float | str, each: Indicator) -> str:
    """A config's "16y" or 8, in words."""
    units = {"y": "year", "q": "quarter", "m": "month", "w": "week", "d": "day"}
    if not (found := re.fullmatch(r"([\d.]+) *([a-z]?)[a-z]*", str(length).strip().lower())):
        return str(length)
    count, unit = float(found[1]), units.get(found[2], each.own_unit)
    return unit if count == 1 else f"{count:g} {unit}s"


def parameter(each: Indicator, name: str) -> str:
    """Such as "gdp: level_sd" or "A method: unemployment.loading0", with titles and spaces."""
    parts = [
        each.series_title(part) if part in each.series else _spaced(part)
        for part in re.split(r": |\.(?=[a-z])", name)
    ]
    return capitalised(": ".join(parts))


def _spaced(name: str) -> str:
    outliers = {"AO": "outlier", "LS": "level shift", "TC": "temporary change"}
    name = re.sub(r"^(AO|LS|TC) ", lambda found: f"{outliers[found[1]]} in ", name)
    name = re.sub(r"(?<=[a-z])(?=\d)|_", " ", name)
    name = re.sub(r"\b(ar|ma)\b", lambda found: found[0].upper(), name)
    return re.sub(r"\bsd\b", "standard deviation", name)
