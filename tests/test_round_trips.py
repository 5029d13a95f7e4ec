"""Any series, written any way, reads back equal; any bytes give data or a refusal."""

import gzip
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import epifda as ef
from epifda.data.calendar import Calendar

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],  # shrinking a failure takes minutes
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
NAMES = {
    "utf-8": ["São Paulo", "東京都", "Z; y, x", "01"],
    "utf-8-sig": ["Київська", 'The "Fens"', "North"],
    "utf-16": ["Lörrach", "เชียงใหม่", "North"],
    "cp1252": ["São Paulo", "Lörrach", "Île-de-France"],
    "cp1251": ["Київська", "Москва", "Одеська"],
    "cp932": ["東京都", "北海道", "沖縄県"],
    "gbk": ["广东省", "北京市", "云南省"],
}


@st.composite
def series(draw, names):
    calendar = draw(st.sampled_from(list(Calendar)))
    start = calendar.period(draw(st.integers(1990, 2024)), draw(st.integers(1, 12)))
    periods = start + np.arange(draw(st.integers(14, 110)))
    locations = sorted(draw(st.sets(st.sampled_from(names), min_size=1)))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    size = draw(st.sampled_from([3, 300, 3_000_000]))
    values = rng.integers(size, size=(len(periods), len(locations))).astype(float)
    kind = draw(st.sampled_from(["count", "rate"]))
    if kind == "rate":
        values += 0.25
    inner = values[1:-1]
    inner[rng.random(inner.shape) < draw(st.sampled_from([0, 0.2]))] = np.nan
    return ef.Incidence(values, calendar.last_day(periods), locations, calendar, kind)


class Times(NamedTuple):
    full: list
    year: np.ndarray
    number: list


@st.composite
def spelt_times(draw, data):
    years, numbers = data.calendar.year_and_number(data.periods)
    starts = pd.DatetimeIndex(data.calendar.first_day(data.periods))
    forms = [
        "{b:%Y-%m-%d}",
        "{b:%d.%m.%Y}",
        "{b:%m/%d/%Y}",
        "{a:%Y-%m-%d}/{b:%Y-%m-%d}",
    ]
    names = [str(number) for number in numbers]
    if data.calendar is Calendar.MONTHLY:
        language = draw(st.sampled_from(["en", "es", "pt", "fr", "de"]))
        width = draw(st.sampled_from(["MMM", "MMMM"]))
        names = [format_date(day, width, language) for day in data.dates]
        forms += ["{y}{n:02}", "{name} {y}", "{y}/{name}"]
    else:
        forms += ["{y}W{n}", "{y}-KW{n:02}", "Week {n}, {y}"]
    form = draw(st.sampled_from(forms))
    full = [
        form.format(a=a, b=b, y=y, n=n, name=name)
        for a, b, y, n, name in zip(starts, data.dates, years, numbers, names)
    ]
    return Times(full, years, names)


@st.composite
def spelt_values(draw, data):
    group, point = draw(
        st.sampled_from([("", "."), (",", "."), (".", ","), (" ", ",")])
    )
    marks = str.maketrans({",": group, ".": point})
    blank = draw(st.sampled_from(["", "NA", "n/a", ".."]))
    form = "{:,.0f}" if data.kind == "count" else "{:,.2f}"
    spell = np.vectorize(lambda x: form.format(x).translate(marks))
    return np.where(np.isnan(data.values), blank, spell(data.values))


def laid_out(shape, data, times, cells):
    wide = pd.DataFrame(cells, pd.Index(times.full, name="when"), data.locations)
    if shape == "places across":
        return wide.reset_index()
    if shape == "times across":
        return wide.T.rename_axis("region").reset_index()
    long = wide.reset_index().melt("when", var_name="region")
    if shape == "long":
        return long
    copies = len(data.locations)
    parts = long.drop(columns="when")
    parts["year"] = np.tile(times.year, copies)
    parts[data.calendar.unit] = times.number * copies
    if shape == "parts":
        return parts
    pivot = parts.pivot(index=["region", "year"], columns=data.calendar.unit)["value"]
    in_order = sorted(
        set(zip(data.calendar.year_and_number(data.periods)[1], times.number))
    )
    return pivot[[name for _, name in in_order]].reset_index()


@SEEDED
@given(st.data())
def test_any_series_reads_back_equal(tmp_path, choices):
    def pick(*options):
        return choices.draw(st.sampled_from(options))

    encoding = pick(*NAMES)
    data = choices.draw(series(NAMES[encoding]))
    times = choices.draw(spelt_times(data))
    shape = pick("long", "parts", "places across", "times across", "pivot")
    table = laid_out(shape, data, times, choices.draw(spelt_values(data)))
    text = table.to_csv(index=pick(False, True), sep=pick(*",;\t|"))
    text = (
        pick("", "Weekly report\n\n") + text + pick("", "\nSource: invented, all of it")
    )
    if not all(letter.encode(encoding, "ignore") for letter in set(text)):
        encoding = "utf-8"
    path = tmp_path / "cases.csv"
    path.write_bytes(pick(bytes, gzip.compress)(text.encode(encoding)))

    wide = True if shape == "places across" else None
    got = ef.read(path, calendar=data.calendar, kind=data.kind, wide=wide)
    got = got.since(data.dates[0]).until(data.dates[-1])
    assert got.locations == data.locations
    assert got.dates.equals(data.dates)
    np.testing.assert_array_equal(got.values, data.values)


CELLS = [
    *("date", "week", "year", "month", "cases", "value", "region", "as_of", "Total"),
    *("value_0w", "value_1w", "onset", "reported", "location", "time", "measure"),
    *("", "", "0", "1", "2", "3", "53", "-4", "1.5", "1,234", "1e999", "NA", "-", '"'),
    *("2023", "2024", "2023/24", "2024-01-06", "2024-01-13", "2024-01-14", "45297"),
    *("1/2/24", "2024W1", "2024W2", "2021SunW1", "202401", "Jan", "Fev", "Mar", "é"),
    *("0000-00-00", "99999-01-01", "Jan 99999", "9999999999000", "North", "NORTH"),
]
ROWS = st.integers(1, 5).flatmap(
    lambda width: st.lists(
        st.lists(st.sampled_from(CELLS), min_size=width, max_size=width), max_size=6
    )
)
OPENINGS = [
    b"",
    b"PK\x03\x04",
    b"\x1f\x8b",
    b"PAR1",
    b"\xff\xfe",
    b'[{"a":',
    b"<table>",
]
OPENINGS += [b"RDX3\n", b"\xd0\xcf\x11\xe0", b"date,cases\n2024-01-06,"]
BYTES = st.one_of(
    st.builds(bytes.__add__, st.sampled_from(OPENINGS), st.binary(max_size=200)),
    ROWS.map(lambda rows: "\n".join(map(",".join, rows)).encode()),
)
OPTIONS = [{}, {"empty": "zero"}, {"wide": True}, {"line_list": True}, {"year": 2024}]


@settings(SEEDED, max_examples=120)
@given(BYTES, st.sampled_from(OPTIONS))
def test_any_bytes_give_data_or_a_refusal(tmp_path, raw, options):
    path = tmp_path / "cases"
    path.write_bytes(raw)
    try:
        data = ef.read(path, **options)
    except ef.InputError as refusal:
        assert 0 < len(str(refusal)) < 1000
    else:
        assert np.isfinite(data.values).any()
