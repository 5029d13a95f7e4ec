"""A table saved or typed another way reads the same, or is refused with its cause."""

import gzip
import inspect
import io
import zipfile
from dataclasses import asdict, replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata

import epifda as ef
from epifda._reading import limits
from epifda._reading.options import Options

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")


def sample(seed):
    data = ef.datasets.simulated(2, locations=3, seed=seed)
    values = data.values * 9
    values[[0, -1]] = 5
    awkward_names = ("01", "São Paulo", "Z; y, x")
    return replace(data, values=values, locations=awkward_names, population=None)


def same(got, expected):
    assert got.locations == expected.locations
    assert got.dates.equals(expected.dates)
    np.testing.assert_array_equal(got.values, expected.values)


DATA = sample(0)
TIDY = DATA.to_frame()
WIDE = TIDY.pivot(index="date", columns="location", values="value")


DATE_FORMATS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%d %b %Y",
    "%Y%m%d",
    "%Y-%m-%dT00:00:00Z",
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]


def pick(rng, options):
    return options[rng.integers(len(options))]


def spelt_numbers(values, rng):
    group, point = pick(rng, [",.", ".,", " ,", "'."])
    blank = pick(rng, ["", "NA", "n/a", "X", ".."])
    form = pick(rng, ["{:.0f}", "{:,.0f}", "{:,.1f}"])
    marks = str.maketrans({",": group, ".": point})
    return [
        blank if np.isnan(value) else form.format(value).translate(marks)
        for value in values
    ]


def text_with_notes(rows, rng):
    separator = pick(rng, ",;\t|")
    newline = pick(rng, ["\n", "\r\n", "\r"])
    title = pick(rng, [[], ["Weekly report", ""], ["# notes"]])
    footer = pick(rng, [[], ["", "Source: invented"]])
    lines = rows.to_csv(index=False, sep=separator).splitlines()
    lines.insert(40, "")
    return newline.join([*title, *lines, *footer])


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_spellings(seed, tmp_path):
    rng = np.random.default_rng(seed)
    data = sample(seed)
    rows = data.to_frame()
    rows["value"] = spelt_numbers(rows.value, rng)
    rows["date"] = rows.date.dt.strftime(pick(rng, DATE_FORMATS))
    rows = rows.sample(frac=1, random_state=seed)
    rows = rows.rename(columns=pick(rng, [str.upper, str.title, " {} ".format]))
    text = text_with_notes(rows, rng)

    pack = pick(rng, [bytes, gzip.compress])
    encoding = pick(rng, ENCODINGS)
    path = tmp_path / "cases.txt"
    path.write_bytes(pack(text.encode(encoding)))
    same(ef.read(path), data)


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("README.txt", "About")
        archive.writestr("folder/cases.csv", TIDY.to_csv(index=False))


WRITERS = {
    "excel": lambda path: TIDY.to_excel(path, index=False, startrow=3, startcol=1),
    "parquet": TIDY.to_parquet,
    "json records": lambda path: TIDY.to_json(
        path, orient="records", date_format="iso"
    ),
    "json columns": lambda path: TIDY.to_json(path, date_format="iso"),
    "json lines": lambda path: TIDY.to_json(
        path, orient="records", lines=True, date_format="iso"
    ),
    "rds": lambda path: rdata.write_rds(
        path, TIDY.astype({"date": str}).astype({"date": object, "location": object})
    ),
    "zip": zipped,
    "with an index": TIDY.to_csv,
    "time across": lambda path: WIDE.T.to_csv(path),
    "time across in excel": lambda path: WIDE.T.to_excel(path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats_are_known_by_their_bytes(name, tmp_path):
    path = tmp_path / "cases.xlsx"
    WRITERS[name](path)
    same(ef.read(path), DATA)


def test_a_few_wide_columns_need_saying():
    with pytest.raises(ef.InputError, match="value=.*wide=True"):
        ef.read(WIDE)
    same(ef.read(WIDE, wide=True), DATA)


@pytest.mark.parametrize(
    "form",
    [
        "{y}-W{w:02}",
        "{y}{w:02}",
        "{y}-{w}",
        "W{w} {y}",
        "pair",
        "years across",
        "weeks across",
    ],
)
def test_years_and_weeks(form):
    one = DATA.select("01")
    years, weeks = one.calendar.year_and_number(one.periods)
    table = pd.DataFrame({"Year": years, "Week": weeks, "cases": one.values[:, 0]})
    if form == "years across":
        table = table.pivot(index="Week", columns="Year", values="cases").reset_index()
    elif form == "weeks across":
        table = table.pivot(index="Year", columns="Week", values="cases").reset_index()
    elif form != "pair":
        times = [form.format(y=year, w=week) for year, week in zip(years, weeks)]
        table = table[["cases"]].assign(time=times)
    got = ef.read(table, calendar="mmwr").since(one.dates[0]).until(one.dates[-1])
    same(got, replace(one, locations=("all",)))


def read_text(tmp_path, text, **options):
    path = tmp_path / "cases.csv"
    path.write_text(text)
    return ef.read(path, **options)


START = "date,cases\n2024-01-06,1\n"


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (START + "2024-01-13,-3", {}, "-3 on 2024-01-13.*negatives="),
        (START + "2024-01-13,2.5", {"kind": "count"}, "whole.*2.5 on 2024-01-13"),
        (START + "2024-01-06,2", {}, "rows 2, 3.*duplicates="),
        (START + "2024-01-13,2\n2024-01-20,1,234", {}, "Row 4 has more cells"),
        (START + "2024-02-30,2", {}, "'2024-02-30' in row 3"),
        (START + "2024-01-13,2\n,7", {}, "row 4"),
        (START + "2024-01-13,<5", {}, "'<5' in row 3.*missing="),
        (START + "20223-01-13,2", {}, "20223"),
        (START + "2124-01-08,2", {}, "mistyped year"),
        (START + "2024-01-07,2\n2024-01-08,2", {}, "daily=True"),
        (START + "2024-01-13,2", {"kind": "proportion"}, 'kind="percent"'),
        (START, {"value": "deaths"}, "no column 'deaths'.*date, cases"),
        (START, {"population": {"elsewhere": 5}}, "no population for all"),
        (START, {"where": {"cases": 9}}, "No row has cases '9'"),
        ("year,week,cases\n20223,1,1", {}, "20223"),
        ("year,week,cases\n2023,53,1", {}, "no week 53 in 2023"),
        ("date,cases\n01/02/2024,1\n01/03/2024,1\n01/04/2024,1", {}, "day_first="),
        ("date,cases,cases\n2024-01-06,1,2", {"value": "cases"}, "Two columns"),
        ("date,cases\n", {}, "no rows"),
        ("", {}, "empty"),
        ("<html><table>", {}, "not a table"),
        ("PK\x03\x04 broken", {}, "damaged"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, options, words):
    with pytest.raises(ef.InputError, match=words):
        read_text(tmp_path, text, **options)


@pytest.mark.parametrize(
    ("rest", "options", "expected"),
    [
        ("2024-01-13,-3", {"negatives": "zero"}, [1, 0]),
        ("2024-01-13,-3", {"negatives": "missing"}, [1, np.nan]),
        ("2024-01-06,2", {"duplicates": "sum"}, [3]),
        ("2024-01-06,2", {"duplicates": "last"}, [2]),
        ("2024-01-13,\n2024-01-27,NA", {"empty": "zero"}, [1, 0, 0, np.nan]),
        ("date,cases\n2024-01-13,2\nTotal,3", {}, [1, 2]),
    ],
)
def test_repairs_on_request(tmp_path, rest, options, expected):
    data = read_text(tmp_path, START + rest, **options)
    np.testing.assert_array_equal(data.values[:, 0], expected)


def test_percentages_and_denominators(tmp_path):
    signs = read_text(tmp_path, "date,share\n2024-01-06,2.5%\n2024-01-13,4%")
    assert signs.kind == "proportion"
    assert signs.percent
    assert signs.values[0, 0] == 2.5
    shares = read_text(
        tmp_path,
        "date,pos,n\n2024-01-06,5,20\n2024-01-13,0,0",
        value="pos",
        denominator="n",
    )
    np.testing.assert_array_equal(shares.values[:, 0], [0.25, np.nan])


def test_days_sum_to_weeks_and_an_incomplete_week_is_missing():
    january = pd.date_range("2024-01-01", periods=31)
    days = pd.DataFrame({"date": january, "cases": np.arange(31.0)}).drop(9)
    with pytest.warns(ef.EpifdaWarning, match="2 week.*not low"):
        weeks = ef.read(days, daily=True, calendar="iso")
    np.testing.assert_array_equal(weeks.values[:, 0], [21, np.nan, 119, 168, np.nan])


def test_limits(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = "date"
    book.active["XFD1000000"] = 1
    corner = tmp_path / "corner.xlsx"
    book.save(corner)
    with pytest.raises(ef.InputError, match="number of cells is over the limit"):
        ef.read(corner)
    monkeypatch.setattr(limits, "MAX_UNPACKED", 10_000)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("big.csv", "0" * 20_000)
    for packed in (buffer.getvalue(), gzip.compress(b"0" * 20_000)):
        corner.write_bytes(packed)
        with pytest.raises(ef.InputError, match="unpacked size"):
            ef.read(corner)


def test_read_hands_on_every_option_and_shares_its_defaults(monkeypatch):
    parameters = dict(inspect.signature(ef.read).parameters)
    del parameters["source"]
    defaults = {name: parameter.default for name, parameter in parameters.items()}
    assert asdict(Options()) == defaults

    received = {}

    def record(**options):
        received.update(options)
        return Options()

    monkeypatch.setattr("epifda._reading.pipeline.Options", record)
    given = {name: object() for name in defaults}
    ef.read(TIDY, **given)
    assert received == given


def test_cutting_a_series():
    data = ef.datasets.simulated(6).with_season_start(None)
    assert 26 <= data.season_start <= 36  # the simulated trough is in late summer
    assert np.isnan(data.exclude(2021).values[data.seasons().year == 2021]).all()
    for call, words in [
        (lambda: data.until("1900-01-01"), "leaves nothing"),
        (lambda: data.until("03/04/2021"), "not a date"),
        (lambda: data.select("TX"), "no TX"),
        (lambda: data.exclude(1999), "No season"),
    ]:
        with pytest.raises(ef.InputError, match=words):
            call()


def test_one_damaged_byte_does_not_garble_every_name(tmp_path):
    text = TIDY.to_csv(index=False).encode()
    path = tmp_path / "cases.csv"
    path.write_bytes(text.replace(b"\n01,", b"\n0\xff,", 1))
    with pytest.raises(ef.InputError, match="line 2 has a damaged character"):
        ef.read(path)
