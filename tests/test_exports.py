"""The shapes that agencies and spreadsheets export, with made-up numbers."""

import json

import numpy as np
import pandas as pd
import pytest

import epifda as ef

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

CASES = [21, 34, 27, 30]


@pytest.fixture
def read(tmp_path):
    def read_text(text, saved_as="utf-8", **options):
        path = tmp_path / "export.csv"
        path.write_bytes(text.encode(saved_as))
        return ef.read(path, **options)

    return read_text


def summary(data):
    """The calendar, the first date, and each location's values."""
    series = [[None if np.isnan(x) else x for x in column] for column in data.values.T]
    return data.calendar, str(data.dates[0].date()), dict(zip(data.locations, series))


def numbered(form):
    return [form.format(n=n) for n in range(1, 5)]


def weekly(form, first="2021-01-04"):
    starts = pd.date_range(first, periods=4, freq="7D")
    return [form.format(a=day, b=day + pd.Timedelta(days=6)) for day in starts]


ISO = ("iso", "2021-01-10")
MMWR = ("mmwr", "2021-01-09")
MONTHS = ("monthly", "2021-01-31")
TIMES = [
    (numbered("2021W{n}"), ISO),
    (numbered("W{n} 2021"), ISO),
    (numbered("2021SunW{n}"), MMWR),
    (numbered("W{n} 2021Sun 2021"), MMWR),
    (numbered("2021WedW{n}"), ("mmwr", "2021-01-05")),
    (numbered("2021ThuW{n}"), ("mmwr", "2021-01-06")),
    (numbered("2021SatW{n}"), ("mmwr", "2021-01-08")),
    (numbered("20210{n}"), MONTHS),
    (numbered("2021年第{n}週"), ISO),
    (numbered("２０２１年{n}月"), MONTHS),
    (numbered("110年{n}月"), MONTHS),
    (numbered("令和3年{n}月"), MONTHS),
    (numbered("2021년 {n}주"), ISO),
    (numbered("{n}. KW 2021"), ISO),
    (numbered("{n} неделя 2021"), ISO),
    (weekly("{a:%Y-%m-%d}/{b:%Y-%m-%d}"), ISO),
    (weekly("{a:%Y-%m-%d}/{b:%Y-%m-%d}", "2021-01-03"), MMWR),
    (weekly("Week {a:%V} {a:%Y-%m-%d} - {b:%Y-%m-%d}"), ISO),
    (weekly("{a:%d.%m.}–{b:%d.%m.%Y}"), ISO),
    (weekly("{a:%d/%m/%Y} to {b:%d/%m/%Y}"), ISO),
    (weekly("{a:%b %d} - {b:%b %d, %Y}"), ISO),
    (weekly("{a:%Y/%m/%d}～{b:%Y/%m/%d}"), ISO),
    (["Enero 2021", "febrero de 2021", "mar. 2021", "ABR-2021"], MONTHS),
    (["2021/Jan", "2021/Fev", "..Marco/2021", "Abril/2021"], MONTHS),
    (["janv.-21", "févr.-21", "mars-21", "avr.-21"], MONTHS),
    (["Januar 2021", "Feb. 2021", "März 2021", "Apr 2021"], MONTHS),
    (["Jän 21", "Feb 21", "Mrz 21", "Apr 21"], MONTHS),
    (["январь 2021", "февраль 2021", "март 2021 г.", "апрель 2021"], MONTHS),
    (["ม.ค. 2564", "ก.พ. 2564", "มีนาคม 2564", "เม.ย. 2564"], MONTHS),
]


@pytest.mark.parametrize(("times", "expected"), TIMES, ids=[t[0][0] for t in TIMES])
def test_times_are_found_by_their_content_down_or_across(read, times, expected):
    rows = [f"{n};{time};{CASES[n]}" for n, time in enumerate(times)]
    down = read("\n".join([";zzz;n", *rows]))
    assert summary(down) == (*expected, {"all": CASES})
    across = read(f"zzz;{';'.join(times)}\nNorth;21;34;27;30")
    assert summary(across) == (*expected, {"North": CASES})


TWO = {"North": [1, 2, 3], "South": [4, 5, 6]}
NEW_YEAR = {"all": [1, 2, 3, 4, 5, 6]}
SHAPES = {
    "DHIS2 analytics": (
        "Data,Period,Organisation unit,Value,Numerator,Denominator\n"
        + "".join(
            f"Malaria,2021W{week},{place},{n}.0,,\n"
            for place in TWO
            for week, n in enumerate(TWO[place], 1)
        ),
        {},
        (*ISO, TWO),
    ),
    "DHIS2 analytics as JSON": (
        json.dumps(
            {
                "headers": [
                    {"name": "pe", "column": "Period", "meta": True},
                    {"name": "ou", "column": "Organisation unit", "meta": True},
                    {"name": "value", "column": "Value", "meta": False},
                ],
                "metaData": {"items": {"N": {"name": "North"}, "S": {"name": "South"}}},
                "rows": [
                    [f"20210{month}", place[0], str(n)]
                    for place in TWO
                    for month, n in enumerate(TWO[place], 1)
                ],
            }
        ),
        {},
        (*MONTHS, TWO),
    ),
    "DHIS2 pivot, periods down": (
        "periodid,periodname,periodcode,perioddescription,Malaria\n"
        "202101,January 2021,202101,,1\n202102,February 2021,202102,,2\n"
        "202103,March 2021,202103,,3",
        {},
        (*MONTHS, {"all": [1, 2, 3]}),
    ),
    "DHIS2 pivot, periods across": (
        "organisationunitid,organisationunitname,organisationunitcode,"
        "organisationunitdescription,Malaria W1 2021,Malaria W2 2021,Malaria W3 2021\n"
        "O6uvpzGd5pu,North,OU_1,,1,2,3\nfdc6uOvgoji,South,OU_2,,4,5,6",
        {},
        (*ISO, TWO),
    ),
    "a web page called a workbook": (
        "<html><table><tr><td colspan=5>Malaria</td></tr><tr><th></th>"
        "<th>Jan 2021</th><th>Feb 2021</th><th>Mar 2021</th><th>Total</th></tr>"
        "<tr><td>North</td><td>1</td><td>2</td><td>3</td><td>6</td></tr>"
        "<tr><td>South</td><td>4</td><td>5</td><td>6</td><td>15</td></tr></table>",
        {},
        (*MONTHS, TWO),
    ),
    "SurvStat, weeks down": (
        'Meldejahr mit -woche\tKreis\n""\tNorth\tSouth\tGesamt\n2021-KW01\t1\t4\t5\n'
        "2021-KW02\t2\t5\t7\n2021-KW03\t3\t6\t9\n2021-KW04\t\t\t\nGesamt\t6\t15\t21",
        {"saved_as": "utf-16", "wide": True, "empty": "zero"},
        (*ISO, TWO),
    ),
    "SurvStat, one year": (
        'Meldewoche\tMeldejahr\n""\t2021\n01\t1\n02\t2\n03\t3\n04\t',
        {"saved_as": "utf-16"},
        (*ISO, {"all": [1, 2, 3]}),
    ),
    "SurvStat, weeks of a season": (
        'Saisonwoche (27)\tSaisonjahr (27)\n""\t2020/21\n28\t1\n29\t2\n30\t3',
        {"saved_as": "utf-16"},
        (*ISO, {"all": [1, 2, 3]}),
    ),
    "a season's weeks": (
        "season,week,cases\n2020/2021,52,1\n2020/2021,53,2\n2020/2021,1,3",
        {"calendar": "iso"},
        ("iso", "2020-12-27", {"all": [1, 2, 3]}),
    ),
    "TabNet, weeks across": (
        " DENGUE - Notificações\nCasos por Município, segundo Semana\nPeríodo:2021\n"
        '"Município";"Em Branco/ign";"Semana 01";"Semana 02";"Semana 03";"Total"\n'
        '"North";1;1;2;3;7\n"South";-;4;5;6;15\n"Total";1;5;7;9;22\n'
        + "1. Dados de 2021, sujeitos a revisão.\n" * 9
        + "&",
        {"saved_as": "cp1252", "year": 2021, "calendar": "mmwr"},
        (*MMWR, TWO),
    ),
    "TabNet, years above their months": (
        '"Ano/mês";"Internações"\n"2021";6\n"..Janeiro/2021";1\n"..Fevereiro/2021";2\n'
        '"..Março/2021";3\n"Ignorado";4\n"Total";10\n1. Dados sujeitos a revisão',
        {"saved_as": "cp1252"},
        (*MONTHS, {"all": [1, 2, 3]}),
    ),
    "TabNet, months down": (
        '"Mês 1º Sintoma(s)";"2020";"2021";"Total"\n"Jan";-;2;2\n"Fev";-;3;3\n'
        '"Dez";1;-;1\n"Total";1;5;6',
        {"saved_as": "cp1252"},
        ("monthly", "2020-01-31", {"all": [None] * 11 + [1, 2, 3]}),
    ),
    "Japan, two measures to a week": (
        "定点把握疾患\n,総数,,1週,,2週,,3週,\n,報告,定当,報告,定当,報告,定当,報告,定当\n"
        "総数,21,2.1,5,0.5,7,0.7,9,0.9\nNorth,6,0.6,1,0.1,2,0.2,3,0.3\n"
        "South,15,1.5,4,0.4,5,0.5,6,0.6",
        {"saved_as": "cp932", "year": 2021, "where": {"measure": "報告"}},
        (*ISO, TWO),
    ),
    "Taiwan": (
        "確定病名,發病年份,發病週別,縣市,性別,確定病例數\n登革熱,2021,1,高雄市,男,1\n"
        "登革熱,2021,1,高雄市,女,2\n登革熱,2021,13,台南市,男,4",
        {"saved_as": "cp950", "duplicates": "sum", "empty": "zero"},
        (*MMWR, {"all": [3] + [0] * 11 + [4]}),
    ),
    "Russia": (
        "Год;Неделя;Регион;Заболело\n2021;1;Москва;1 204\n"
        "2021;1;Тверь;３０\nИтого;;;1 234",
        {"saved_as": "gb18030", "encoding": "gb18030", "calendar": "iso"},
        (*ISO, {"Москва": [1204], "Тверь": [30]}),
    ),
    "R's write.table": (
        '"date" "North" "South"\n"1" 2021-01-09 1 4\n"2" 2021-01-16 2 5\n'
        '"3" 2021-01-23 3 6',
        {"wide": True},
        (*MMWR, TWO),
    ),
    "R's write.table, dates as row names": (
        '"North"\t"South"\n"2021-01-09"\t1\t4\n"2021-01-16"\t2\t5\n"2021-01-23"\t3\t6',
        {"wide": True},
        (*MMWR, TWO),
    ),
    "R's write.table, commas in names": (
        '"date" "region" "cases"\n"1" 2021-01-09 "A, b" 1\n"2" 2021-01-16 "A, b" NA\n'
        '"3" 2021-01-23 "A, b" 3',
        {},
        (*MMWR, {"A, b": [1, None, 3]}),
    ),
    "R's write.csv, dates as headings": (
        '"","zzz","X2021.01.09","X2021.01.16","X2021.01.23"\n"1","North",1,2,3\n'
        '"2","South",4,5,6',
        {},
        (*MMWR, TWO),
    ),
    "a spreadsheet's day numbers as headings": (
        "<b>zzz</b>,44205,44212,44219\nNorth\x00,1,2,3\n\x1b[32mSouth\x1b[0m,4,5,6",
        {},
        (*MMWR, TWO),
    ),
    "codes of places as headings": (
        "date,01,02,03\n2021-01-09,1,2,3\nSource: ours, all, of, it",
        {"wide": True},
        (*MMWR, {"01": [1], "02": [2], "03": [3]}),
    ),
    "a row of units": (
        "region,2021-W01,2021-W02,2021-W03\n,-,-,-\nNorth,1,2,3\nSouth,4,5,6",
        {},
        (*ISO, TWO),
    ),
    "thousands in a large place, beside a small one": (
        "region;2021-W01;2021-W02;2021-W03\nNorth;1.200;2.431;1.100\nSouth;4;5;6",
        {},
        (*ISO, {"North": [1200, 2431, 1100], "South": [4, 5, 6]}),
    ),
    "years merged above months": (
        ",2020,,,2021,,\nDistrict,Oct,Nov,Dec,Jan,Feb,Mar\nall,1,2,3,4,5,6",
        {},
        ("monthly", "2020-10-31", NEW_YEAR),
    ),
    "years merged beside months": (
        "Año,Mes,Casos\n2020,oct,1\n,nov,2\n,dic,3\nTotal 2020,,6\n2021,ene,4\n"
        ",feb,5\n,mar,6\nTotal general,,21",
        {},
        ("monthly", "2020-10-31", NEW_YEAR),
    ),
    "a total under every column": (
        "year,week,cases\n2021,1,1\n2021,2,2\n2021,3,3\nTotal,6,6",
        {"calendar": "iso"},
        (*ISO, {"all": [1, 2, 3]}),
    ),
    "a total without a label": (
        "year,week,cases\n2021,1,1\n2021,2,2\n2021,3,3\n6063,6,6",
        {"calendar": "iso"},
        (*ISO, {"all": [1, 2, 3]}),
    ),
    "a line list with three dates": (
        "born,seen,left\n1950-02-03,2021-01-04,2021-01-20\n"
        "1960-02-03,2021-01-10,2021-01-21\n1970-02-03,2021-01-10,2021-01-22",
        {"line_list": True, "time": "seen", "calendar": "iso"},
        (*ISO, {"all": [3]}),
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_shapes(read, name):
    text, options, expected = SHAPES[name]
    assert summary(read(text, **options)) == expected


def test_weeks_to_come_are_left_off_and_true_zeros_stay(read):
    weeks = "\t".join(f"2023-KW{week}" for week in range(45, 51))
    text = (
        f"Krankheit\tMeldewoche\n\t{weeks}\nNoro\t9\t8\t9\t7\t\t\nMasern\t1\t2\t\t\t\t"
    )
    with pytest.warns(ef.EpifdaWarning, match="2 weeks.*nothing at all.*left off"):
        both = read(text, "utf-16", empty="zero")
    assert summary(both)[2] == {"Masern": [1, 2, 0, 0], "Noro": [9, 8, 9, 7]}
    one = read(text, "utf-16", empty="zero", where={"Krankheit": "Masern"})
    assert summary(one)[2] == {"all": [1, 2, 0, 0]}


def weeks_from_new_year():
    days = pd.date_range("2019-01-01", "2021-12-31")
    table = pd.DataFrame({"year": days.year, "week": (days.day_of_year - 1) // 7 + 1})
    weeks = table.assign(date=days).groupby(["year", "week"], as_index=False).date
    return weeks.agg(start="min", end="max", cases="size")


@pytest.mark.parametrize("time", [["year", "week"], ["start"], ["end"]])
def test_a_short_week_53_joins_week_52(time):
    table = weeks_from_new_year()[[*time, "cases"]]
    with pytest.raises(ef.InputError, match='calendar="52-week"\\)$'):
        ef.read(table)
    data = ef.read(table, calendar="52-week")
    assert data.values[51::52, 0].tolist() == [8, 9, 8]
    assert data.values.sum() == 1096
    rates = ef.read(table.assign(cases=2.5), calendar="52-week")
    np.testing.assert_allclose(rates.values, 2.5)


def test_spellings_of_a_place_are_one_unless_they_share_a_period():
    days = pd.date_range("2021-01-09", periods=5, freq="7D")
    names = ["Lake", "LAKE", "Lake.", "Ｌａｋｅ", "Lake"]
    table = pd.DataFrame({"date": days, "district": names, "cases": 20})
    with pytest.warns(ef.EpifdaWarning, match="read as one"):
        assert summary(ef.read(table))[2] == {"Lake": [20] * 5}
    assert ef.read(table, where={"district": "Lake"}).values.sum() == 100
    with pytest.warns(ef.EpifdaWarning, match="kept apart"):
        assert ef.read(table[:2].assign(date=days[0])).locations == ("LAKE", "Lake")


@pytest.mark.parametrize(
    ("page", "place"),
    [
        ("cp1251", "Київська"),
        ("cp1251", "НИЖЕГОРОДСКАЯ ОБЛАСТЬ"),
        ("gbk", "北京"),
        ("gbk", "广东省"),
        ("cp932", "北海道"),
        ("cp932", "大阪"),
        ("cp950", "臺北市"),
        ("cp949", "부산광역시"),
        ("cp874", "เชียงใหม่"),
        ("cp1253", "Αττική"),
        ("cp1256", "القاهرة"),
        ("cp1250", "Łódzkie"),
        ("cp1252", "Ærø"),
        ("cp1252", "Rondônia – Ji-Paraná"),
    ],
)
def test_one_name_is_enough_to_tell_a_code_page(read, page, place):
    assert read(f"date,region,cases\n2021-01-09,{place},5", page).locations == (place,)


def test_a_point_in_a_count_is_never_silently_a_fraction(read):
    text = "Datum;{}\n14.12.2020;2.378\n21.12.2020;2.431"
    with pytest.warns(ef.EpifdaWarning, match="read as 2378"):
        assert read(text.format("Fälle")).values.sum() == 4809
    with pytest.warns(ef.EpifdaWarning, match="read as 2.378. If it is 2378"):
        assert read(text.format("Inzidenz")).kind == "rate"
    days = pd.date_range("2021-01-09", periods=2, freq="7D")
    with pytest.warns(ef.EpifdaWarning, match="2378 cases"):
        ef.read(pd.DataFrame({"date": days, "cases": [2.378, 2.431]}))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Period,Value\n2021Q1,5\n2021Q2,6", "quarters and years cannot be read"),
        ("region,2021-W01,2021-W02,2021-W03", "no values below"),
        ("date;cases\n2021-01-09;1,204\n2021-01-16;1.300", "both '1,204' and '1.300'"),
    ],
)
def test_what_has_no_reading_is_refused(read, text, words):
    with pytest.raises(ef.InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Row Labels,2020,2021\n1,5,6\n2,7,8\n3,9,10", "weeks or months"),
        ("date,region,cases\n2021-01-09,A,1\n2021-01-09,Total,1", "Total was kept"),
    ],
)
def test_a_doubt_gets_a_note(read, text, words):
    with pytest.warns(ef.EpifdaWarning, match=words):
        read(text)


def write_all(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return str(folder / "*.csv")


def test_a_file_for_each_year(tmp_path):
    files = {
        "flu-2020.csv": "place,51,52,53\nNorth,1,2,3",
        "latest.csv": "Influenza in 2021\nPLACE;1;2;3;4\nNORTH;4;5;6;",
    }
    pattern = write_all(tmp_path, files)
    expected = ("iso", "2020-12-20", {"North": [1, 2, 3, 4, 5, 6]})
    assert summary(ef.read(pattern, calendar="iso")) == expected
    assert summary(ef.read([tmp_path / n for n in files], calendar="iso")) == expected


def test_a_folder_is_answered_with_a_pattern(tmp_path):
    with pytest.raises(ef.InputError, match=r"is a folder.*\*\.csv"):
        ef.read(tmp_path)


def test_a_week_finds_its_days_in_two_files():
    days = pd.DataFrame({"date": pd.date_range("2020-12-28", periods=7), "cases": 1})
    assert ef.read([days[:4], days[4:]], daily=True, calendar="iso").values.sum() == 7


def test_a_file_for_each_place(tmp_path):
    text = "date,cases\n2021-01-09,{}\n2021-01-16,{}\n2021-01-23,{}"
    files = {f"{place}.csv": text.format(*TWO[place]) for place in TWO}
    pattern = write_all(tmp_path, files)
    with pytest.raises(ef.InputError, match='2 of North.*location="file"\\)$'):
        ef.read(pattern)
    assert summary(ef.read(pattern, location="file")) == (*MMWR, TWO)


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ("date,cases\n2021-01-16,many", "row 2 of b"),
        ("date,region,cases\n2021-01-16,North,1", "b does not give the location"),
        ("", "In b: The file is empty"),
        ("date,value_0w,value_1w\n2021-01-16,1,2", "history="),
    ],
)
def test_a_fault_in_one_of_several_files_is_named(tmp_path, second, words):
    files = {"a.csv": "date,cases\n2021-01-09,1", "b.csv": second}
    with pytest.raises(ef.InputError, match=words):
        ef.read(write_all(tmp_path, files))


def test_a_large_file_reads_as_a_small_one_does(tmp_path):
    data = ef.datasets.simulated(8, locations=100)
    rates = data.values + np.random.default_rng(1).random(data.values.shape).round(4)
    for values, blank in [(data.values, ""), (rates, "NA"), (rates, "n/a")]:
        table = data.to_frame().assign(value=values.T.ravel())
        table.to_csv(tmp_path / "large.csv", index=False, na_rep=blank)
        large = ef.read(tmp_path / "large.csv").select(*data.locations)
        np.testing.assert_array_equal(large.values, values)
    assert (tmp_path / "large.csv").stat().st_size > 1_000_000
