"""What a heading says about its column, in the languages that statistics are published in."""

import re
from functools import lru_cache

from nowcycle.sources.reader.scripts import fold
from nowcycle.sources.reader.vocabulary import UNITS

_LONGEST = 300


class Words:
    """Headings that match the pattern whole, ignoring case, accents and punctuation."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(fold(pattern))

    @lru_cache(maxsize=1 << 14)  # noqa: B019, as every instance is a constant of this module
    def __contains__(self, heading: str) -> bool:
        words = re.sub(r"[\W_]+", " ", fold(heading[:_LONGEST])).strip()
        return bool(self._pattern.fullmatch(words))


_YEAR = (
    "years?|yr|jahr|annee|ano|anio|anno|jaar|ar|vuosi|rok|tahun|yil|ev|год|рік|έτος"
    "|年|年度|年份|연도|년|ปี|السنة"
)
_MONTH = "months?|mon|mo|mm|monat|mois|mes|mese|maand|manad|maned|bulan|месяц|月|月份|월|เดือน|الشهر"
_QUARTERS = [word for word, kind in UNITS.items() if kind == "Q" and len(word) > 3]
_QUARTER = "|".join([*_QUARTERS, "quarters|qtr|季度|四半期|분기"])
_DAY = "day|dd|tag|jour|dia|giorno|dag|日"
_DATE = r"(?!update)\w*date|dates|datum|data|fecha|tarih|tanggal|дата|日付|日期|날짜|วันที่|التاريخ"
_PERIOD = (
    "time|period[eo]?s?|perioden|zeit|zeitraum|tid|tiempo|tempo|период"
    "|时间|時間|期間|시점|기간|الفترة"
)

MONTH = Words(f"{_MONTH}|m")
QUARTER = Words(f"{_QUARTER}|q")
HALF = Words("half( years?)?|semester|semestre|halbjahr|полугодие|半期")
FISCAL = Words(r".*(fiscal|financial) (year|quarter|period).*|f[yq]|年度")
DAY = Words(_DAY)
PERIOD = Words(f"{_PERIOD}|per")
DATE = Words(rf"(\w+ )?({_DATE})")
CALENDAR = Words(f"{_YEAR}|{_MONTH}|{_QUARTER}|{_DAY}|{_PERIOD}|week|weekday|date")
TIME = Words(
    rf"(\w+ )?({_YEAR}|{_MONTH}|{_QUARTER}|{_DAY}|{_DATE}|{_PERIOD})( (code|id|period))?"
    "|obs|t|week|yyyy ?(mm|q)?(dd)?"
)
_LAST_ACTUAL = ".*(last|latest) ?actual.*|(estimates|forecasts|projections) start after"
LAST_ACTUAL = Words(_LAST_ACTUAL)
TRANSFORM = Words("transform|t ?codes?")
OTHER_DATE = Words(
    r".*(update|releas|publi|real ?time|vintage|revis|modifi|extract|download|embargo|as of).*"
    rf"|edition.*|series (start|end)|base .*|.* base|stand|{_LAST_ACTUAL}"
)
EDITION = Words("edition( .*)?")
KNOWN_FROM = Words("real ?time ?start( date)?|vintage( date)?|edition( .*)?")
KNOWN_UNTIL = Words("real ?time ?end( date)?")
VALUE = Words(
    "(obs |data |observation )?(values?|valor|valore|valeur|wert|waarde|varde)|obs( value .*value)?"
)
FLAG = Words(
    r"(.* )?(flags?|footnotes?( codes?)?)|notes?|comments?|(conf |obs )?status|value q"
    r"|obs (?!value).*|observation (status|confid).*|decimals|unit mult\w*|base per\w*"
)
CODE = Words(
    r"(.* )?(id|code|codigo|key)|line|row|no|nr|n|index|coordinates?|nace.*|naics|isic|coicop"
    r"|unnamed \d+|"
)
IDENTIFIER = Words(r"(series? |variable )?(id|code|key)|cdid|mnemonic|idbank|vector|ticker")
TITLE = Words(r"(.* )?(title|name|description|label)|series?|titel|libelle|titulo|nombre|")
DIMENSION = Words(
    r"series?|variable|indicator|measure|country|geo|region|state|sector|(ref )?area|location"
    r"|(.* )?(id|code|key|name)"
)
GROUP = Words(r"(.* )?(group|class|category|type|level|zone|quartile|age|size|grade)")
UNIT = Words(r"(.* )?(units?|unite|unidad\w*|einheit)( of measure)?")
STRUCTURE = Words("dataflow|structure( id| name)?|action")
DETAIL = Words(
    r"(.* )?(units?|unite|unidad\w*|einheit|source|quelle|fuente|frequency|scale|multiplier|notes?)"
    rf"|transform|t ?codes?|factors|weights?|{_LAST_ACTUAL}"
)
SUMMARY = Words(
    r".*(total|sum|mean|average|avg|annual|change|growth|gesamt|schnitt|moyenne|media|promedio).*"
    r"|.*(合計|合计|平均|итого|всего).*"
)
