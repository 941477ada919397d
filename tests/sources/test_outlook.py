"""An edition of the World Economic Outlook gives the same series in each form that it comes in."""

import pandas as pd
import pytest
import xlsxwriter
from support import reference

import nowcycle as nc
from nowcycle.sources.outlook import by_economy, identify

pytestmark = pytest.mark.filterwarnings("error")

YEARS = [2021, 2022, 2023, 2024]
NAMES = {"ARC": "Arcadia", "BOR": "Côte de Bor", "CAR": "Carpania"}
ROWS = [  # the economy, the subject, the values and the last actual year
    ("ARC", "NGDP_R", [1998.5, 2001.25, 2010.125, 12345.678], 2022),
    ("ARC", "LUR", [None, 5.5, 5.25, 5.0], 2023),
    ("ARC", "NGAP_NPGDP", [None] * 4, None),
    ("ARC", "LE", [None] * 4, 2022),
    ("BOR", "NGDP_R", [987.0, 1002.0, 1020.0, 1040.0], 2021),
    ("BOR", "LUR", [7.0, 7.5, 8.0, None], 0),
    ("BOR", "NGAP_NPGDP", [-1.5, -0.5, 0.25, 0.0], None),
    ("CAR", "NGDP_R", [10.5, 11.5, 12.5, 13.5], 2022),
    ("CAR", "LUR", [3.5, 3.25, 3.0, 3.0], 2022),
    ("CAR", "NGAP_NPGDP", [1.5, 0.5, 0.25, 0.125], 2022),
]
NOTE = "Source: the office. Latest actual data: 2022. Base year: 2015. " * 4


def classic(printed):
    headings = ["WEO Country Code", "ISO", "WEO Subject Code", "Country", "Subject Descriptor"]
    headings += ["Subject Notes", "Units", "Scale", "Country/Series-specific Notes"]
    rows = [[*headings, *YEARS, "Estimates Start After"]]
    for code, subject, values, last in ROWS:
        about = [500 + ord(code[0]), code, subject, NAMES[code], f"About {subject}", NOTE]
        cells = [printed(x) if x is not None else "n/a" if last else "--" for x in values]
        rows.append([*about, "Percent", "Units", NOTE, *cells, "" if last is None else last])
    return [*rows, [], ["An invented outlook database, April 2024"]]


def text(encoding):
    rows = classic("{:,.3f}".format)
    content = "".join("\t".join(map(str, row)) + "\t\r\n" for row in rows).encode(encoding)
    return lambda path: path.write_bytes(content)


def workbook(rows):
    def write(path):
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)

    return write


def table(rows):
    return lambda path: pd.DataFrame(rows, dtype=object).to_csv(path, header=False, index=False)


def fiscal(code, last):
    return f"FY{last}/{last % 100 + 1}" if code == "BOR" and last else last


def portal(with_ids):
    """The last actual year comes before the years, among other dates."""
    headings = ["SERIES_CODE", "COUNTRY.ID", "COUNTRY", "INDICATOR.ID", "INDICATOR", "BASE_YEAR"]
    rows = [[*headings, "LATEST_ACTUAL_ANNUAL_DATA", "PUBLICATION_DATE", *YEARS]]
    for code, subject, values, last in ROWS:
        about = [f"{code}.{subject}.A", code, NAMES[code], subject, f"About {subject}", 2015]
        rows.append([*about, fiscal(code, last), "2024-04-16T13:00:00Z", *values])
    return rows if with_ids else [[row[0], row[2], *row[4:]] for row in rows]


def sdmx(labelled):
    headings = ["COUNTRY", "INDICATOR", "FREQUENCY", "TIME_PERIOD", "OBS_VALUE", "SCALE"]
    headings += ["LATEST_ACTUAL_ANNUAL_DATA"]
    rows = [["DATAFLOW", *(f"{x}: {x.title()}" if labelled else x for x in headings)]]
    for code, subject, values, last in ROWS:
        keys = [f"{code}: {NAMES[code]}", f"{subject}: About it"] if labelled else [code, subject]
        for year, value in zip(YEARS, values, strict=True):
            rows.append(["X:WEO(9.0.0)", *keys, "A", year, value, 0, fiscal(code, last)])
    return rows


FORMS = {
    "text": text("cp1252"),
    "text in UTF-16": text("utf-16-le"),
    "the same as a workbook": workbook(classic(float)),
    "the data portal's workbook": workbook(portal(with_ids=True)),
    "the data portal's CSV": table(portal(with_ids=False)),
    "SDMX": table(sdmx(labelled=False)),
    "SDMX with labels": table(sdmx(labelled=True)),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_values_the_codes_and_the_last_actual_year(tmp_path, form):
    FORMS[form](path := tmp_path / "outlook.xls")
    held = nc.read(path)
    economies = by_economy(held)
    assert len(held) == len(ROWS) - 2
    for code, subject, values, last in ROWS:
        if not (given := {str(y): x for y, x in zip(YEARS, values, strict=True) if x is not None}):
            assert subject not in economies[code]
            continue
        x = economies[code][subject]
        assert {str(year): value for year, value in x.items()} == given
        assert x.attrs.get("last_actual") == (str(last) if last else None)
        assert identify(x) == (code, subject, code if form == "SDMX" else NAMES[code])


def test_a_series_of_another_file_has_no_identity(tmp_path):
    (tmp_path / "x.csv").write_text("Country,Indicator,2016,2017\nPeru,Output,1,2\nChad,Output,3,4")
    assert by_economy(nc.read(tmp_path / "x.csv")) == {}


def test_a_real_edition():
    path = reference("data/weo/edition-2019-04.csv")
    economies = by_economy(nc.read(path))
    table = pd.read_csv(path, index_col=[0, 1], na_values="--")
    last, values = table.pop("Estimates Start After"), table.dropna(how="all")
    assert sum(map(len, economies.values())) == len(values)
    for (code, subject), row in zip(values.index, values.to_numpy(), strict=True):
        x, year = economies[code][subject], last[code, subject]
        assert [v for v in x.to_numpy() if v == v] == [v for v in row if v == v]
        assert x.attrs.get("last_actual") == (f"{year:.0f}" if year > 0 else None)
