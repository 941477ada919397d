"""One small table of each kind, and the series that it must give."""

import json

import numpy as np
import pytest
from support import reference

import nowcycle as nc
from nowcycle.sources.reader import pick

GAP = None
QUARTERS = ("2019Q3", [1.5, 2.5, 3.5, 4.5])
MONTHS = ("2019-11", [1.5, 2.5, 3.5, 4.5])
YEARS = ("2016", [1.5, 2.5, 3.5, 4.5])

LAYOUTS = {
    "titles above and notes below": (
        "Output of the nation\nPublished,2021-03-04\n\nQuarter,Output\n2019 Q3,1.5\n2019 Q4,2.5\n"
        "2020 Q1,3.5\n2020 Q2,4.5\nTotal,12\n\nSource: an office, 2021\n1. Provisional",
        {"Output": QUARTERS},
    ),
    "a date as the title": (
        "2021-03-04\ndate,x\n2019-07-01,1.5\n2019-10-01,2.5\n2020-01-01,3.5\n2020-04-01,4.5",
        {"x": QUARTERS},
    ),
    "newest first, ragged, with a row left out": (
        "date,a,b\n2020-03-31,,9\n2020-02-29,4.5,8\n2019-12-31,2.5,7\n2019-11-30,1.5,",
        {"a": ("2019-11", [1.5, 2.5, GAP, 4.5]), "b": ("2019-12", [7, GAP, 8, 9])},
    ),
    "rows of codes under the header": (
        "sasdate,A,B\nfactors,0,1\ntransform,5,2\n9/1/2019,1.5,7\n12/1/2019,2.5,8\n"
        "3/1/2020,3.5,9\n6/1/2020,4.5,\n,,",
        {"A": QUARTERS, "B": ("2019Q3", [7, 8, 9])},
    ),
    "many header rows, with the code last": (
        "H1 OUTPUT\nTitle,Real output,Real output\nType,Adjusted,Original\nUnits,$m,$m\n\n\n"
        "Publication date,03-Sep-2020,03-Sep-2020\nSeries ID,GA,GO\nSep-2019,1.5,1\n"
        "Dec-2019,2.5,2\nMar-2020,3.5,3\nJun-2020,4.5,4",
        {"GA": QUARTERS, "GO": ("2019Q3", [1, 2, 3, 4])},
    ),
    "a numeric code, and a column of flags": (
        '"Libellé";"Indice";"Codes"\n"idBank";"001759970";""\n'
        '"Dernière mise à jour";"15/03/2020 08:45";""\n"Période";"";""\n"2020-02";"4.5";"P"\n'
        '"2020-01";"3.5";"A"\n"2019-12";"2.5";"A"\n"2019-11";"1.5";"A"',
        {"001759970": MONTHS},
    ),
    "merged headings": (
        ",Exports,,Imports,\nYear,Goods,Services,Goods,Services\n2016,1,2,3,4\n2017,5,6,7,8",
        {
            "Exports, Goods": ("2016", [1, 5]),
            "Exports, Services": ("2016", [2, 6]),
            "Imports, Goods": ("2016", [3, 7]),
            "Imports, Services": ("2016", [4, 8]),
        },
    ),
    "line numbers, and the year and month repeated": (
        ",date,year,month,x\n0,2019-11-01,2019,11,1.5\n1,2019-12-01,2019,12,2.5\n"
        "2,2020-01-01,2020,1,3.5\n3,2020-02-01,2020,2,4.5",
        {"x": MONTHS},
    ),
    "values that look like years": (
        "year,a,b\n2016,1990,2001\n2017,1991,2002\n2018,1992,2003",
        {"a": ("2016", [1990, 1991, 1992]), "b": ("2016", [2001, 2002, 2003])},
    ),
    "the period last": (
        "x,quarter\n1.5,2019q3\n2.5,2019q4\n3.5,2020q1\n4.5,2020q2",
        {"x": QUARTERS},
    ),
    "no header": ("2016,1.5\n2017,2.5\n2018,3.5\n2019,4.5", {"table": YEARS}),
    "aligned with spaces": (
        "Title:  Output\n\nDATE         OUT\n2019-11-01   1.5\n2019-12-01   2.5\n"
        "2020-01-01   3.5\n2020-02-01   4.5",
        {"OUT": MONTHS},
    ),
    "year and quarter": (
        "year,quarter,x\n2019,3,1.5\n2019,4,2.5\n2020,1,3.5\n2020,2,4.5",
        {"x": QUARTERS},
    ),
    "day, month and year": (
        "day,month,year,x\n1,11,2019,1.5\n1,12,2019,2.5\n1,1,2020,3.5\n1,2,2020,4.5",
        {"x": MONTHS},
    ),
    "the year only where it changes": (
        ";;Index\n2019;November;1,5\n;Dezember;2,5\n2020;Januar;3,5\n;Februar;4,5\n;März;...",
        {"Index": MONTHS},
    ),
    "years as headings over quarters": (
        "Period,x\n2019,\nIII,1.5\nIV,2.5\n2020,\nI,3.5\nII,4.5",
        {"x": QUARTERS},
    ),
    "spans of months": (
        ",x\n2019/ 7- 9.,1.5\n10-12.,2.5\n2020/ 1- 3.,3.5\n4- 6.,4.5",
        {"x": QUARTERS},
    ),
    "coded months with an annual average": (
        "series_id\tyear\tperiod\tvalue\tfootnote_codes\nLN1 \t2019\tM11\t 1.5\t\n"
        "LN1 \t2019\tM12\t 2.5\t1\nLN1 \t2019\tM13\t 9\t\nLN1 \t2020\tM01\t 3.5\t\n"
        "LN1 \t2020\tM02\t 4.5\t",
        {"LN1": MONTHS},
    ),
    "years by months": (
        "Series Id:,CU1\n\nYear,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual,HALF1\n"
        "2019,,,,,,,,,,,1.5,2.5,2,7\n2020,3.5,4.5",
        {"CU1": MONTHS},
    ),
    "quarters by years": (
        ",2019,2020\nQ1,,3.5\nQ2,,4.5\nQ3,1.5,\nQ4,2.5,",
        {"table": QUARTERS},
    ),
    "money is not months": (
        "year,M1,M2\n2016,1,2\n2017,3,4",
        {"M1": ("2016", [1, 3]), "M2": ("2016", [2, 4])},
    ),
    "periods across, with flags in the cells": (
        "unit,geo\\time\t2019 \t2018 \t2017 \t2016 \nEUR,AT\t4.5 p\t3.5 \t2.5 b\t1.5 \n"
        "EUR,BE\t: \t1990 \t: c\t1850 ",
        {"EUR,AT": YEARS, "EUR,BE": ("2016", [1850, GAP, 1990])},
    ),
    "periods across, with flags in columns": (
        "TIME,2016,,2017,,2018,,2019,\nGEO (Labels),,,,,,,,\nAustria,1.5,,2.5,b,3.5,,4.5,p\n\n"
        "Special value\n:,not available",
        {"Austria": YEARS},
    ),
    "periods across in two rows, with line numbers": (
        "Table 1\nLine,,2019,,2020,\nLine,,Q3,Q4,Q1,Q2\n1,  Output,1.5,2.5,3.5,4.5\n"
        ",Addenda:,,,,\n2,Wages \\1\\,1,2,3,4\nLegend",
        {"Output": QUARTERS, "Wages": ("2019Q3", [1, 2, 3, 4])},
    ),
    "periods across, several labels": (
        "Country Name,Country Code,Series Name,2016 [YR2016],2017 [YR2017]\nPeru,PER,GDP,1,2\n"
        "Peru,PER,CPI,3,..\nChad,TCD,GDP,5,6\nChad,TCD,CPI,7,8\n,,,,\nData from a database",
        {
            "Peru, GDP": ("2016", [1, 2]),
            "Peru, CPI": ("2016", [3]),
            "Chad, GDP": ("2016", [5, 6]),
            "Chad, CPI": ("2016", [7, 8]),
        },
    ),
    "periods across, frequencies mixed": (
        "Country,Code,2019,2019Q3,2019Q4,2020,2020Q1,2020Q2,Base Year\n"
        "Peru,293,9,1.5,2.5,9,3.5,4.5,2010",
        {"Peru": QUARTERS},
    ),
    "periods inside the headings": (
        '"GDP by use"\n\n"use","Volume 2019K3","Volume 2019K4","Volume 2020K1","Volume 2020K2"\n'
        '"exports",1.5,2.5,3.5,4.5\n"imports",1,2,3,..',
        {"exports": QUARTERS, "imports": ("2019Q3", [1, 2, 3])},
    ),
    "long": (
        "date,series,value\n2016,a,1.5\n2016,b,7\n2017,a,2.5\n2017,b,8\n2018,a,3.5\n2019,a,4.5",
        {"a": YEARS, "b": ("2016", [7, 8])},
    ),
    "long, with spans that never meet": (
        "country,year,gdp\nA,2016,1\nA,2017,2\nB,2018,3\nB,2019,4",
        {"A": ("2016", [1, 2]), "B": ("2018", [3, 4])},
    ),
    "a panel with numeric codes": (
        "region,year,x,y\n11,2016,1.5,5\n11,2017,2.5,6\n24,2016,3.5,7\n24,2017,4.5,8",
        {
            "11, x": ("2016", [1.5, 2.5]),
            "24, x": ("2016", [3.5, 4.5]),
            "11, y": ("2016", [5, 6]),
            "24, y": ("2016", [7, 8]),
        },
    ),
    "SDMX": (
        "DATAFLOW,LAST UPDATE,freq,adj,geo,TIME_PERIOD,OBS_VALUE,OBS_STATUS,UNIT_MULT,DECIMALS\n"
        + "".join(
            f"X:Y(1.0),21/06/23 11:00:00,Q,{key},2019-Q{q},{q + shift},{'AP'[q - 3]},6,1\n"
            for shift, key in enumerate(["SA,DE", "NSA,DE", "SA,FR"])
            for q in (3, 4)
        ),
        {
            "Q,SA,DE": ("2019Q3", [3, 4]),
            "Q,NSA,DE": ("2019Q3", [4, 5]),
            "Q,SA,FR": ("2019Q3", [5, 6]),
        },
    ),
    "long, the period first, with numeric attributes": (
        "REF_DATE,GEO,Prices,UOM_ID,VECTOR,COORDINATE,VALUE,STATUS,SYMBOL,DECIMALS\n"
        "2019-11,Canada,Real,81,v1,1.1,1.5,,,1\n2019-11,Canada,Current,81,v2,1.2,7,,,1\n"
        "2019-12,Canada,Real,81,v1,1.1,2.5,E,r,1\n2019-12,Canada,Current,81,v2,1.2,8,,,1",
        {"v1": ("2019-11", [1.5, 2.5]), "v2": ("2019-11", [7, 8])},
    ),
    "long, with labels written once": (
        "Region;Jahr;Wert\nNord;2016;1,5\n;2017;2,5\nSüd;2016;3,5\n;2017;4,5",
        {"Nord": ("2016", [1.5, 2.5]), "Süd": ("2016", [3.5, 4.5])},
    ),
    "revisions": (
        "realtime_start,realtime_end,date,value\n2020-03-01,9999-12-31,2019-11-01,1.5\n"
        "2020-01-01,2020-02-29,2019-11-01,1.1\n2020-02-01,9999-12-31,2019-12-01,2.5",
        {"value": ("2019-11", [1.5, 2.5])},
    ),
    "side by side": (
        "Annual,a,,Quarterly,q\n2016,1.5,,2019Q3,1.5\n2017,2.5,,2019Q4,2.5\n"
        "2018,3.5,,2020Q1,3.5\n2019,4.5,,2020Q2,4.5",
        {"a": YEARS, "q": QUARTERS},
    ),
    "a date column for each series": (
        "date,a,date,b\n2019-11-01,1.5,2019-01-01,7\n2019-12-01,2.5,2019-02-01,8",
        {"a": ("2019-11", [1.5, 2.5]), "b": ("2019-01", [7, 8])},
    ),
    "one under another": (
        "year,a\n2016,1\n2017,2\n\nSecond table\nyear,b\n2016,3\n2017,4",
        {"a": ("2016", [1, 2]), "b": ("2016", [3, 4])},
    ),
    "sections under one header": (
        "year,x\nAdjusted,\n2016,1\n2017,2\nOriginal,\n2016,3\n2017,4",
        {"Adjusted": ("2016", [1, 2]), "Original": ("2016", [3, 4])},
    ),
    "the header repeated on each page": (
        "year,x\n2016,1.5\n2017,2.5\nyear,x\n2018,3.5\n2019,4.5",
        {"x": YEARS},
    ),
    "quarters in a monthly table": (
        "date,q\n" + "".join(f"2019-{m:02}-01,{m if m % 3 == 1 else ''}\n" for m in range(1, 13)),
        {"q": ("2019Q1", [1, 4, 7, 10])},
    ),
    "maturities are not months": (
        "year,3M,6M\n2016,1,2\n2017,3,4",
        {"3M": ("2016", [1, 3]), "6M": ("2016", [2, 4])},
    ),
    "two months over the new year": (
        "year,month,x\n2019,12,1\n2020,1,2",
        {"x": ("2019-12", [1, 2])},
    ),
    "periods across, then a column of years": (
        "Country,1980,1981,Latest year\nPeru,1,2,2019\nChad,3,4,2020\nMali,5,6,2021",
        {"Peru": ("1980", [1, 2]), "Chad": ("1980", [3, 4]), "Mali": ("1980", [5, 6])},
    ),
    "periods across, then the labels": (
        "2017,2016,Name\n2,1,Peru\n4,3,Chad",
        {"Peru": ("2016", [1, 2]), "Chad": ("2016", [3, 4])},
    ),
    "a legend above the table": (
        "id,label,description\nV1,All,All items\nV2,Core,Less food\n\n"
        "date,V1,V2\n2016,1,2\n2017,3,4",
        {"V1": ("2016", [1, 3]), "V2": ("2016", [2, 4])},
    ),
    "long, under a date of publication": (
        "PublishingDate;2020-03-01 09:00\n\nDate;D0;Value\n2016;A;1\n2016;B;2\n2017;A;3\n2017;B;4",
        {"A": ("2016", [1, 3]), "B": ("2016", [2, 4])},
    ),
    "periods across, after a heading that ends in a word for codes": (
        "Land,Subject Code,2016,2017,2018,Known to\nA,Y,1,2,3,2017\nA,P,2001,2002,2003,2017\n"
        "B,Y,4,5,6,2016\nB,P,7,8,9,2016",
        {
            "A, Y": ("2016", [1, 2, 3]),
            "A, P": ("2016", [2001, 2002, 2003]),
            "B, Y": ("2016", [4, 5, 6]),
            "B, P": ("2016", [7, 8, 9]),
        },
    ),
    "a column of years, then periods across": (
        "Land,Known to,2016,2017,2018\n"
        + "".join(f"L{i},{2010 + i // 2},{i},1,2\n" for i in range(10)),
        {f"L{i}": ("2016", [i, 1, 2]) for i in range(10)},
    ),
    "quarters counted under a heading in another language": (
        "Rok,Čtvrtletí,x\n2019,3,1.5\n2019,4,2.5\n2020,1,3.5\n2020,2,4.5",
        {"x": QUARTERS},
    ),
    "a panel of four groups": (
        "year,age group,x\n"
        + "".join(f"{y},{g},{g}.5\n" for y in (2016, 2017) for g in (1, 2, 3, 4)),
        {str(g): ("2016", [g + 0.5] * 2) for g in (1, 2, 3, 4)},
    ),
    "titles above rows that have no label": (
        "Period,2016,2017\nArea: North\nOutput\n,1,2\nPrices\n,3,4\nArea: South\nOutput\n,5,6",
        {
            "North, Output": ("2016", [1, 2]),
            "North, Prices": ("2016", [3, 4]),
            "South, Output": ("2016", [5, 6]),
        },
    ),
    "fields between the header and the data": (
        "range,A@DB,B@DB\n.DESC,Output,Jobs\n.MAG,6,3\n.SET,1,1\n.GRP,X1,Y2\nNov-2019,1.5,1\n"
        "Dec-2019,2.5,2\nJan-2020,3.5,3\nFeb-2020,4.5,4",
        {"A@DB": MONTHS, "B@DB": ("2019-11", [1, 2, 3, 4])},
    ),
    "twelve named columns, and their numbers": (
        f"Year,{','.join('abcdefghijkl')}\n,{','.join(map(str, range(1, 13)))}\n"
        f"2016{',1.5' * 12}\n2017{',2.5' * 12}",
        dict.fromkeys("abcdefghijkl", ("2016", [1.5, 2.5])),
    ),
    "years by numbered months": (
        f",Month\nYear,{','.join(map(str, range(1, 13)))}\n2019{',1.5' * 12}\n2020,3.5",
        {"table": ("2019-01", [1.5] * 12 + [3.5])},
    ),
    "weekdays": (
        "DATE,x\n2020-01-02,1\n2020-01-03,.\n2020-01-06,3\n2020-01-08,4",
        {"x": ("2020-01-02", [1, GAP, 3, GAP, 4])},
    ),
}


def summary(series):
    return {
        name: (str(x.index[0]), [None if np.isnan(value) else value for value in x])
        for name, x in series.items()
    }


@pytest.mark.parametrize("kind", LAYOUTS)
def test_layout(tmp_path, kind):
    text, expected = LAYOUTS[kind]
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    series = nc.read(tmp_path / "table.csv")
    assert summary(series) == expected
    assert all(x.name == name and x.dtype == float for name, x in series.items())


def test_stacked_frequencies_give_the_finest_or_the_one_asked_for(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text(
        "Title,Jobless rate\nCDID,JR\nUnit,%\nRelease date,13-12-2022\n2018,1\n2019,2\n"
        "2019 Q3,3\n2019 Q4,4\n2019 NOV,5\n2019 DEC,6\n"
    )
    assert summary(nc.read(path)) == {"JR": ("2019-11", [5, 6])}
    assert nc.read(path)["JR"].attrs == {
        "aliases": ["Jobless rate"],
        "keys": {"Title": "Jobless rate", "CDID": "JR", "Unit": "%", "Release date": "13-12-2022"},
        "other_frequencies": ["Q", "A"],
    }
    assert summary(nc.read(path, "jobless", "Q")) == {"JR": ("2019Q3", [3, 4])}
    assert summary(nc.read(path, frequency="A")) == {"JR": ("2018", [1, 2])}


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_count_of_quarters_under_an_unknown_heading_is_named(tmp_path, newest_first):
    rows = [f"{2016 + i // 4},{i % 4 + 1},{i}.5" for i in range(2, 12)]
    (path := tmp_path / "x.csv").write_text(
        "\n".join(["Mwaka,Robo,x", *rows[:: 1 - 2 * newest_first]])
    )
    with pytest.warns(nc.NowcycleWarning, match="under 'Robo' are taken for parts of the year"):
        assert summary(nc.read(path)) == {"x": ("2016Q3", [i + 0.5 for i in range(2, 12)])}
    assert summary(nc.read(path, frequency="A"))["3"] == ("2016", [2.5, 6.5, 10.5])


def test_namesakes_are_picked_by_the_titles_above_them(tmp_path):
    (path := tmp_path / "x.csv").write_text(
        "Item,2016,2017\nNorth\nOutput,1,2\nJobs,3,4\nSouth\nOutput,5,6\nJobs,7,8"
    )
    assert list(summary(nc.read(path, "South Output")).values()) == [("2016", [5, 6])]


def test_a_series_carries_what_the_header_says_of_it(tmp_path):
    (path := tmp_path / "x.csv").write_text(
        "sasdate,A,B\nTransform:,7,9\nLast actual,2019:Q4,n/a\n2019Q3,1,2\n2019Q4,3,4\n2020Q1,5,6"
    )
    held = nc.read(path)
    assert held["A"].attrs == {
        "aliases": [],
        "keys": {"Transform": "7", "Last actual": "2019:Q4"},
        "last_actual": "2019Q4",
        "transform": "change_in_percent_change",
    }
    assert set(held["B"].attrs) == {"aliases", "keys"}
    held["A"].index.name = "changed"
    assert held["B"].index.name is nc.read(path)["A"].index.name is None


def test_picking(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text(
        "Name,Code,2016,2017\nNiger,NER,1,2\nNigeria,NGA,3,4\nSouth Sudan,SSD,5,6\nSudan,SDN,7,8"
    )
    series = nc.read(path)
    for asked, name in [("niger", "Niger"), ("NGA", "Nigeria"), ("south", "South Sudan")]:
        assert list(nc.read(path, asked)) == [pick(series, asked, path, "").name] == [name]
    with pytest.raises(nc.InputError, match="fits 2 series.*'Niger', 'Nigeria'"):
        nc.read(path, "Nig")
    with pytest.raises(nc.InputError, match="Did you mean 'Sudan'"):
        nc.read(path, "Sudun")
    with pytest.raises(nc.InputError, match="holds 4 series. Choose one. Choose from: 'Niger'"):
        pick(series, None, path, "Choose one.")


def test_a_key_is_picked_by_whole_codes_in_any_order(tmp_path):
    (tmp_path / "x.csv").write_text(LAYOUTS["SDMX"][0])
    for asked in ("SA,DE", "de sa", "Q.SA.DE"):
        assert list(nc.read(tmp_path / "x.csv", asked)) == ["Q,SA,DE"]


def test_real_downloads():
    folder = reference("data/files")
    for entry in json.loads((folder / "index.json").read_text(encoding="utf-8")):
        path, expected = folder / entry["file"], entry["expected"]
        name = expected["series"] or f"column {expected['column_number']}"
        x = nc.read(path)[name]
        found = [x.index.freqstr[0].replace("Y", "A"), str(x.index[0]), str(x.index[-1])]
        found += [x.count(), x.iloc[0], x.iloc[-1]]
        facts = ["frequency", "first_period", "last_period", "count", "first_value", "last_value"]
        assert found == [expected[fact] for fact in facts], path.name
        gaps = list(x.index[x.isna()].astype(str))
        assert gaps == expected.get("interior_gaps", gaps), path.name
        assert list(nc.read(path, expected.get("alias", name))) == [name]
        for frequency, other in expected.get("other_frequencies", {}).items():
            x = nc.read(path, name, frequency)[name]
            assert [x.count(), x.iloc[0], x.iloc[-1]] == [other[fact] for fact in facts[3:]]
    monthly = nc.read(reference("data/vintages/fred_md_2026-02.csv"))
    assert (len(monthly), str(monthly["INDPRO"].index[-1])) == (126, "2026-01")
    assert np.isnan(monthly["UNRATE"]["2025-10"])
    quarterly = nc.read(reference("data/vintages/fred_qd_2026-02.csv"))
    assert (len(quarterly), str(quarterly["GDPC1"].index[0])) == (245, "1959Q1")
