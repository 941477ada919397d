"""The words with which periods are written, folded as cells are."""

from collections.abc import Sequence

from nowcycle.sources.reader.scripts import fold

_MONTHS = (
    "january januar janvier enero gennaio janeiro januari janner tammikuu styczen ocak январь "
    "января stycznia leden ianuarie січень ιανουάριος يناير มกราคม जनवरी",
    "february februar fevrier febrero febbraio fevereiro februari helmikuu luty subat февраль "
    "февраля lutego únor februarie лютий φεβρουάριος فبراير กุมภาพันธ์ फरवरी",
    "march marz maerz mrz mars marzo marco maart mrt marts maaliskuu marzec mart март "
    "марта marca březen martie március maret березень μάρτιος مارس มีนาคม मार्च",
    "april avril abril aprile huhtikuu kwiecien nisan апрель "
    "апреля kwietnia duben aprilie április квітень απρίλιος أبريل เมษายน अप्रैल",
    "may mai mayo maggio maio mei maj toukokuu mayis маи "
    "мая maja květen május травень μάιος مايو พฤษภาคม मई",
    "june juni juin junio giugno junho kesakuu czerwiec haziran июнь "
    "июня czerwca červen iunie június червень ιούνιος يونيو มิถุนายน जून",
    "july juli juillet julio luglio julho heinakuu lipiec temmuz июль "
    "июля lipca červenec iulie július липень ιούλιος يوليو กรกฎาคม जुलाई",
    "august aout agosto augustus augusti elokuu sierpien agustos август "
    "августа sierpnia srpen augusztus agustus серпень αύγουστος أغسطس สิงหาคม अगस्त",
    "september septembre septiembre settembre setembro syyskuu wrzesien eylul сентябрь "
    "сентября września září septembrie szeptember setiembre вересень σεπτέμβριος سبتمبر กันยายน "
    "सितंबर सितम्बर",
    "october oktober octobre octubre ottobre outubro lokakuu pazdziernik ekim октябрь "
    "октября października říjen octombrie жовтень οκτώβριος أكتوبر ตุลาคม अक्टूबर",
    "november novembre noviembre novembro marraskuu listopad kasim ноябрь "
    "ноября listopada noiembrie листопад νοέμβριος نوفمبر พฤศจิกายน नवंबर नवम्बर",
    "december dezember decembre diciembre dicembre dezembro desember joulukuu grudzien aralik "
    "декабрь декабря grudnia prosinec decembrie грудень δεκέμβριος ديسمبر ธันวาคม दिसंबर दिसम्बर",
)
_ORDINALS = (
    "first primer primero primeiro primo premier erstes первый الأول",
    "second segundo secondo deuxième zweites второй الثاني",
    "third tercer tercero terceiro terzo troisième drittes третий الثالث",
    "fourth cuarto quarto quatrième viertes четвертый الرابع",
)
_UNITS = {
    "Q": "q t k qtr qr quarter quartal trim trimestre tri kw kv kwartaal kvartal vj vierteljahr "
    "季度 季 四半期 분기 кв квартал kwartal kwartał čtvrtletí negyedév trimestrul çeyrek neljännes "
    "triwulan tw kuartal quý τρίμηνο ไตรมาส ไตรมาสที่ الربع तिमाही",
    "M": "m mm month monat mes mois 月 月份 월 tháng",
    "H": "h s half hy sem semester semestre halbjahr hj halvår полугодие półrocze 반기",
    "W": "w week",
    "Y": "a jj",
}


def _month_numbers() -> dict[str, int]:
    """Every name and abbreviation. A whole name wins, and then the earlier language."""
    meanings: dict[str, list[tuple[bool, int, int]]] = {}
    for number, names in enumerate(_MONTHS, start=1):
        for rank, name in enumerate(fold(names).split()):
            for length in range(min(3, len(name)), len(name) + 1):
                meanings.setdefault(name[:length], []).append((length < len(name), rank, number))
    return {name: min(found)[2] for name, found in meanings.items() if name != "jui"}


def _numbered(groups: Sequence[str]) -> dict[str, int]:
    return {word: n for n, words in enumerate(groups, start=1) for word in fold(words).split()}


MONTHS = _month_numbers()
ORDINALS = _numbered(_ORDINALS)
NUMERALS = _numbered(["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"])
HALVES = _numbered(["上半年 上半期 上期 상반기", "下半年 下半期 下期 하반기"])
UNITS = {word: kind for kind, words in _UNITS.items() for word in fold(words).split()}
_FILLERS = "de del of to st nd rd th er e eme o 年 년 г год года року năm ปี عام"
FILLERS = set(fold(_FILLERS).split())
