"""What a heading says about its column, in the languages that statistics are published in."""

import re

from nowcycle.sources.reader.spellings import fold


class Words:
    """Headings that match the pattern whole, ignoring case, accents and punctuation."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(pattern)

    def __contains__(self, heading: str) -> bool:
        return bool(self._pattern.fullmatch(re.sub(r"[\W_]+", " ", fold(heading)).strip()))


_YEAR = "years?|yr|jahr|annee|ano|anio|anno|jaar|ar|vuosi|rok|год|年|年度"
_MONTH = "months?|mon|mo|mm|monat|mois|mes|mese|maand|manad|maned|месяц|月"
_QUARTER = "quarters?|qtr|quartal|trimestre|trim|kwartaal|kvartal|квартал"
_DAY = "day|dd|tag|jour|dia|giorno|dag|日"
_DATE = r"(?!update)\w*date|dates|datum|data|fecha|дата|日付"
_PERIOD = "time|period[eo]?s?|perioden|zeit|zeitraum|tid|tiempo|tempo|период"

MONTH = Words(f"{_MONTH}|m")
QUARTER = Words(f"{_QUARTER}|q")
DAY = Words(_DAY)
PERIOD = Words(f"{_PERIOD}|per")
DATE = Words(rf"(\w+ )?({_DATE})")
CALENDAR = Words(f"{_YEAR}|{_MONTH}|{_QUARTER}|{_DAY}|{_PERIOD}|week|weekday|date")
TIME = Words(
    rf"(\w+ )?({_YEAR}|{_MONTH}|{_QUARTER}|{_DAY}|{_DATE}|{_PERIOD})( (code|id|period))?"
    "|obs|t|week|yyyy ?(mm|q)?(dd)?"
)
OTHER_DATE = Words(
    r".*(update|releas|publi|real ?time|vintage|revis|modifi|extract|download|embargo|as of).*"
    r"|edition.*|series (start|end)|base .*|.* base|stand"
)
VALUE = Words("(obs |data |observation )?(values?|valor|valore|valeur|wert|waarde|varde)|obs")
FLAG = Words(
    r"(.* )?(flags?|footnotes?( codes?)?)|notes?|comments?|(conf |obs )?status|value q"
    r"|obs (?!value).*|observation (status|confid).*|decimals|unit mult\w*|base per\w*"
)
CODE = Words(r"(.* )?(id|code|codigo|key)|line|row|no|nr|n|index|coordinate|unnamed \d+|")
IDENTIFIER = Words(r"(series? |variable )?(id|code|key)|cdid|mnemonic|idbank|vector|ticker")
TITLE = Words(r"(.* )?(title|name|description|label)|series?|titel|libelle|titulo|nombre|")
DIMENSION = Words(
    r"series?|variable|indicator|measure|country|geo|region|state|sector|(ref )?area|location"
    r"|(.* )?(id|code|key|name)"
)
STRUCTURE = Words("dataflow|structure( id| name)?|action")
DETAIL = Words(
    r"(.* )?(units?|unite|unidad\w*|einheit|source|quelle|fuente|frequency|multiplier|notes?)"
    r"|transform|factors"
)
SUMMARY = Words(
    r".*(total|sum|mean|average|avg|annual|change|growth|gesamt|schnitt|moyenne|media|promedio).*"
)
