"""Files exactly as health agencies hand them out."""

import numpy as np
import pytest

import epifda as ef

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

ILINET = {"time": ("YEAR", "WEEK"), "value": "ILITOTAL"}
ECDC = {"time": "yearweek", "location": "countryname", "value": "value"}
RKI = {"time": "Meldewoche", "value": "Fallzahl"}
CASES = [
    ("cdc_ilinet_national.csv", ILINET, 1156, 14_078_993, "mmwr"),
    (
        "cdc_fluview_download.zip",
        ILINET | {"table": "ILINet.csv"},
        1343,
        26_739_979,
        "mmwr",
    ),
    ("cdc_fluview_download.zip", {"value": "ilitotal"}, 1343, 26_739_979, "mmwr"),
    (
        "cdc_ilinet_states_excerpt.csv",
        ILINET | {"where": {"REGION": "California"}},
        505,
        457_596,
        "mmwr",
    ),
    (
        "who_flunet_greece.csv",
        {"time": ("Year", "Week"), "value": "ALL_INF"},
        181,
        4384,
        "iso",
    ),
    (
        "ecdc_erviss_ILIARIRates.csv",
        ECDC | {"where": {"indicator": "ILIconsultationrate", "age": "total"}},
        1493,
        268_346.0971,
        "iso",
    ),
    (
        "rki_github_influenza.tsv",
        RKI | {"where": {"Region": "Bayern", "Altersgruppe": "00+"}},
        316,
        285_843,
        "iso",
    ),
    (
        "rki_survstat_influenza_2024.csv",
        {"year": 2024, "empty": "zero", "calendar": "iso"},
        52 * 412,
        218_300,
        "iso",
    ),
    (
        "tycho_v2_west_nile_excerpt.csv",
        {
            "time": "PeriodStartDate",
            "location": "Admin1Name",
            "value": "CountValue",
            "where": {"PartOfCumulativeCountSeries": 0},
        },
        43,
        106,
        "mmwr",
    ),
    ("hungary_chickenpox.csv", {}, 522 * 20, 405_519, "iso"),
    (
        "delphi_epidata_fluview.json",
        {"time": "epiweek", "value": "num_ili"},
        4,
        334_278,
        "mmwr",
    ),
]


@pytest.fixture
def wild(beside):
    return beside("../wild")


@pytest.mark.parametrize(("name", "options", "values", "total", "calendar"), CASES)
def test_values_and_calendar(wild, name, options, values, total, calendar):
    data = ef.read(wild / name, **options)
    assert np.isfinite(data.values).sum() == values
    assert data.calendar == calendar
    assert np.nansum(data.values) == pytest.approx(total, abs=1e-4)


def test_a_state_without_values_is_named_and_the_others_stay(wild):
    with pytest.warns(ef.EpifdaWarning, match="Florida"):
        data = ef.read(wild / "cdc_ilinet_states_excerpt.csv", **ILINET)
    assert len(data.locations) == 8


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("ecdc_erviss_ILIARIRates.csv", ECDC, "indicator, age"),
        ("rki_github_influenza.tsv", RKI, "Altersgruppe"),
        ("cdc_fluview_download.zip", {}, "table=.*ILINet.csv"),
        ("cdc_ilinet_national.csv", {}, "value=.*ILITOTAL"),
        ("rki_survstat_influenza_2024.csv", {}, "year="),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_way_out(wild, name, options, words):
    with pytest.raises(ef.InputError, match=words):
        ef.read(wild / name, **options)


def test_names_and_days_survive(wild):
    counties = ef.read(
        wild / "rki_survstat_influenza_2024.csv", year=2024, empty="zero"
    )
    assert counties.select("Lörrach County").values.sum() == 689
    chickenpox = ef.read(wild / "hungary_chickenpox.csv", time="Date")
    assert str(chickenpox.dates[0].date()) == "2005-01-03"


def test_four_weeks_are_too_few(wild):
    data = ef.read(
        wild / "delphi_epidata_fluview.json", time="epiweek", value="num_ili"
    )
    with pytest.raises(ef.InputError, match="at least 104 observed weeks.*Flat"):
        ef.NBFTS().fit(data)
