"""One command, one valid file: five real hubs' rules, and some that no hub here has."""

import json
import shutil
from dataclasses import replace

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml
from hubverse import checked

import epifda as ef
from epifda._cli.command import main
from epifda._hubs.checks import validate
from epifda._hubs.example import example_config, write_example_hub
from epifda._hubs.submission import peak_rows

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

FOLDERS = {"flusight": "flusight-hub"}
STATES = ["01", "02", "US"]
WEEK = pd.Timedelta(weeks=1)


def series(target, locations, end="2025-12-06", scale=1, weeks=70):
    """A target's rows of simulated data. With a `scale` they are not whole."""
    values = ef.datasets.simulated(2, locations=len(locations)).values[:weeks]
    values = np.nan_to_num(values) + 20
    dates = pd.date_range(end=end, periods=weeks, freq="7D").date
    wide = pd.DataFrame(values * scale, pd.Index(dates, name="target_end_date"))
    wide.columns = pd.Index(locations, name="location")
    return wide.stack().reset_index(name="observation").assign(target=target)


def released(table, releases=12):
    """Weekly releases, in which the newest week is about a fifth too low."""
    rng = np.random.default_rng(1)
    is_count = (table.observation % 1 == 0).all()
    parts = []
    for end in sorted(set(table.target_end_date))[-releases:]:
        known = table[table.target_end_date <= end]
        share = rng.uniform(0.75, 0.85, len(known))
        values = known.observation * np.where(known.target_end_date == end, share, 1)
        values = values.round() if is_count else values
        parts.append(known.assign(observation=values, as_of=end + pd.Timedelta(days=4)))
    return pd.concat(parts)


def put_series(hub, *tables):
    (hub / "target-data").mkdir(exist_ok=True)
    pd.concat(tables).to_csv(hub / "target-data" / "time-series.csv", index=False)


@pytest.fixture
def clone(beside, tmp_path):
    """Copies these parts of a real hub."""

    def copy(name, *parts):
        source = beside(FOLDERS.get(name, f"other-hubs/{name}"))
        for part in ("hub-config", *parts):
            for path in (source / part).rglob("*.*"):
                goal = tmp_path / name / path.relative_to(source)
                goal.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, goal)
        (tmp_path / name / "model-output").mkdir(exist_ok=True)
        return tmp_path / name

    return copy


def run(hub, *flags, file=None, model="flat"):
    source = [str(hub)] if file is None else [str(file), "--hub", str(hub)]
    out = ["--out", str(hub / "model-output"), "--id", "our-model", "--model", model]
    return main(["submit", *source, *out, *map(str, flags)])


def submit(hub, *flags, **options):
    """Run the command, and check its file."""
    assert run(hub, *flags, **options) == 0
    (path,) = (hub / "model-output" / "our-model").iterdir()
    return checked(hub, path)


def contents(table):
    return {name: set(rows.output_type) for name, rows in table.groupby("target")}


def medians(table, target):
    rows = table[(table.target == target) & (table.output_type == "quantile")]
    rows = rows[rows.output_type_id.astype(float) == 0.5]
    return rows.pivot(index="horizon", columns="location", values="value")


def check_metadata(hub):
    schema = json.loads((hub / "hub-config/model-metadata-schema.json").read_bytes())
    fields = yaml.safe_load((hub / "model-metadata/our-model.yml").read_text())
    jsonschema.validate(fields, schema, format_checker=jsonschema.FormatChecker())
    return fields


@pytest.fixture
def flusight(clone):
    hub = clone("flusight", "auxiliary-data")
    admissions = released(series("wk inc flu hosp", STATES))
    visits = released(series("wk inc flu prop ed visits", STATES[:2], scale=1e-5))
    put_series(hub, admissions, visits)
    return hub


@pytest.fixture
def rsv(clone):
    hub = clone("rsv")
    visits = series("wk inc rsv prop ed visits", STATES[:2], scale=1e-5)
    put_series(hub, series("wk inc rsv hosp", STATES), visits)
    return hub


def test_flusight_gets_all_five_targets(flusight, capsys):
    table = submit(flusight, "--format", "parquet")
    assert contents(table) == {
        "wk inc flu hosp": {"quantile", "sample"},
        "wk inc flu prop ed visits": {"quantile", "sample"},
        "wk flu hosp rate change": {"pmf"},
        "peak inc flu hosp": {"quantile"},
        "peak week inc flu hosp": {"pmf"},
    }
    weekly = table.dropna(subset="horizon")
    ends = pd.Timestamp("2025-12-13") + weekly.horizon * WEEK
    assert (pd.to_datetime(weekly.target_end_date) == ends).all()
    assert (
        table.query("target.str.endswith('inc flu hosp')").dropna().value % 1 == 0
    ).all()

    # The newest week was reported a fifth too low, and the nowcast makes that good.
    final = series("", STATES).observation.to_numpy()[-3:]
    newest = medians(table, "wk inc flu hosp").loc[-1, STATES]
    assert np.allclose(newest, final, rtol=0.12)
    assert "has no values.\n    US, 04, 05" in capsys.readouterr().out
    check_metadata(flusight)


def published_category(count_change, population, horizon):
    """FluSight's "Rate-trend forecast specifications", clause by clause."""
    stable, large = {0: (0.3, 1.7), 1: (0.5, 3), 2: (0.7, 4), 3: (1, 5)}[horizon]
    rate_change = count_change / population * 100_000
    if abs(rate_change) < stable or abs(count_change) < 10:
        return "stable"
    if rate_change > 0:
        return "increase" if rate_change < large else "large_increase"
    return "decrease" if -rate_change < large else "large_decrease"


def test_rate_changes_follow_the_published_definitions(flusight):
    people = pd.read_csv(flusight / "auxiliary-data/locations.csv", dtype=str)
    people = people.set_index("location").population.astype(int)[[*STATES, "06", "56"]]
    rng = np.random.default_rng(1)
    dates = pd.date_range(end="2025-12-06", periods=3, freq="7D")
    past = ef.Incidence(np.full((3, 5), 90_000), dates, tuple(people.index))
    baseline = 100_000 + rng.integers(-500, 500, (400, 1, 5))
    changes = rng.normal(0, 3e-5 * people, (400, 4, 5)).round()
    forecast = ef.Forecast(past, baseline + changes, nowcast=ef.Nowcast(past, baseline))

    table = ef.Hub(flusight).submission(forecast, ["quantile", "change"])
    rows = table[table.target == "wk flu hosp rate change"]
    assert len(rows) == 5 * 4 * 5
    for row in rows.itertuples():
        drawn = changes[:, row.horizon, people.index.get_loc(row.location)]
        found = [
            published_category(d, people[row.location], row.horizon) for d in drawn
        ]
        expected = (found.count(row.output_type_id) + 1 / 5) / 401
        assert row.value == pytest.approx(expected)


@pytest.mark.parametrize("disease", ["rsv", "covid"])
def test_two_targets_go_in_one_file(clone, disease, capsys):
    hub = clone(disease)
    names = [f"wk inc {disease} hosp", f"wk inc {disease} prop ed visits"]
    tables = [series(names[0], STATES[:2]), series(names[1], STATES[:2], scale=1e-5)]
    put_series(hub, *(t.rename(columns={"target_end_date": "date"}) for t in tables))

    table = submit(hub)
    assert contents(table) == dict.fromkeys(names, {"quantile", "sample"})
    for name, rows in zip(names, tables):
        assert np.allclose(medians(table, name).loc[-1], rows.observation[-2:])
    assert "no versions" in capsys.readouterr().err
    check_metadata(hub)


def test_a_second_target_keeps_the_first(rsv):
    first = submit(rsv, "--target", "wk inc rsv hosp", "--select", "01")
    both = submit(rsv, "--target", "wk inc rsv prop ed visits", "--select", "02")
    pd.testing.assert_frame_equal(both[both.target == "wk inc rsv hosp"], first)
    assert set(both[both.target != "wk inc rsv hosp"].location) == {"02"}

    hub = ef.Hub(rsv)
    forecast = ef.Flat().fit(hub.target_data().select("US")).forecast(4, seed=2)
    again = checked(rsv, hub.write(forecast, "our-model", rsv / "model-output"))
    assert set(again[again.target == "wk inc rsv hosp"].location) == {"US"}
    visits = [t[t.target != "wk inc rsv hosp"].value.tolist() for t in (both, again)]
    assert visits[0] == visits[1]


def test_a_file_that_cannot_be_kept_is_not_replaced(rsv, capsys):
    path = rsv / "model-output/our-model/2025-12-13-our-model.csv"
    path.parent.mkdir()
    path.write_text("notes,to\nmy,self\n")
    assert run(rsv, "--select", "01") == 1
    assert path.read_text() == "notes,to\nmy,self\n"
    assert "Move it away" in capsys.readouterr().err


def test_a_target_that_the_model_cannot_take_is_listed(rsv, capsys):
    table = submit(rsv, "--select", "01", model="ingarch")
    assert set(table.target) == {"wk inc rsv hosp"}
    assert "prop ed visits: INGARCH takes counts" in capsys.readouterr().out


def test_short_and_late_locations_are_forecast(clone, capsys):
    hub = clone("rsv")
    table = series("wk inc rsv hosp", ["01", "02", "04", "99"])
    last = table.target_end_date == table.target_end_date.max()
    is_short = (table.location == "02") & ~last
    is_late = (table.location == "04") & last
    put_series(hub, released(table[~is_short & ~is_late]))

    written = medians(submit(hub, model="seasonalmean"), "wk inc rsv hosp")
    assert written.shape == (5, 3)
    assert (written > 0).all(axis=None)
    said = capsys.readouterr()
    assert "short history in 02" in said.err
    assert "99: the hub does not ask" in said.out


def test_metrocast_has_percentages_and_locations_by_target(clone, capsys):
    hub = clone("metrocast")
    flu = series("Flu ED visits pct", ["denver", "mesa"], scale=1e-4)
    ili = series("ILI ED visits pct", ["nyc"], scale=1e-2)
    put_series(hub, flu, ili, series("ILI ED visits", ["NYC"], end="2025-05-24"))
    assert flu.observation.max() < 1  # and so looks like a proportion

    table = submit(hub)
    assert set(table.horizon) == {0, 1, 2, 3}
    for rows in (flu, ili):
        first = medians(table, rows.target[0]).loc[0]
        assert np.allclose(first, rows.observation[-len(first) :], rtol=0.02)
    assert "ILI ED visits: the round 2025-12-13 does not" in capsys.readouterr().out
    check_metadata(hub)
    assert run(hub, "--format", "parquet") == 1


@pytest.mark.parametrize("parts", [["target-data", "model-output"], ["target-data"]])
def test_respicast_has_the_dates_of_its_own_ensemble(clone, beside, parts, capsys):
    hub = clone("respicast", *parts)
    table = submit(hub)
    (path,) = beside("other-hubs/respicast/model-output").glob("*/*.csv")
    theirs = pd.read_csv(path)

    when = ["origin_date", "horizon", "target_end_date"]
    assert set(map(tuple, table[when].astype(str).values)) == set(
        map(tuple, theirs[when].astype(str).values)
    )
    assert contents(table) == {"ILI incidence": {"quantile", "median"}}
    assert medians(table, "ILI incidence").loc[0, "BE"] == 204.6
    said = capsys.readouterr()
    assert "no data for ARI incidence" in said.out
    assert ("which week is horizon 0" in said.err) == (len(parts) == 1)
    check_metadata(hub)

    config = json.loads((hub / "hub-config/tasks.json").read_bytes())
    validate(theirs, config["rounds"][0]["model_tasks"])


def test_a_replayed_round_does_not_see_later_weeks(clone, capsys):
    hub = clone("respicast", "target-data", "model-output")
    table = submit(hub, "--reference-date", "2024-11-13")
    path = hub / "target-data/latest-ILI_incidence.csv"
    data = pd.read_csv(path)
    later = data.truth_date > "2024-11-03"
    data.assign(value=data.value.mask(later, data.value * 9)).to_csv(path, index=False)
    pd.testing.assert_frame_equal(submit(hub, "--reference-date", "2024-11-13"), table)


def test_a_replay_ranks_us_on_the_hubs_own_levels(clone, tmp_path, capsys):
    hub = clone("metrocast")
    put_series(hub, series("ILI ED visits pct", ["nyc"], end="2026-01-31", scale=1e-2))
    for day in ("2025-12-06", "2025-12-13"):
        assert run(hub, "--reference-date", day) == 0
    line = ["backtest", str(hub), "--models", "flat", "--workers", "1"]
    assert main([*line, "--out", str(tmp_path / "replay")]) == 0

    board = pd.read_csv(tmp_path / "replay/leaderboard.csv", index_col="model")
    assert board.tasks.to_dict() == {"flat": 8, "our-model": 8}
    assert board.wis["flat"] == pytest.approx(board.wis["our-model"], rel=0.05)
    assert f"flat ranks {board['rank']['flat']} of 2" in capsys.readouterr().out


def test_a_users_files_serve_their_targets(rsv, tmp_path):
    visits = series("", ["1", "2"], scale=1e-3).drop(columns="target")
    path = tmp_path / "mine.csv"
    visits.rename(columns={"observation": "percent"}).to_csv(path, index=False)

    table = submit(rsv, "--data", f"wk inc rsv prop ed visits={path}", "--select", "01")
    assert table.target.nunique() == 2
    newest = medians(table, "wk inc rsv prop ed visits").loc[-1, "01"]
    assert newest == pytest.approx(visits.observation.iloc[-2] / 100)

    shutil.rmtree(rsv / "model-output/our-model")
    assert set(submit(rsv, file=path).target) == {"wk inc rsv prop ed visits"}


def test_metadata_is_the_teams_own(rsv, tmp_path, capsys):
    one = ["--target", "wk inc rsv hosp", "--select", "01"]
    given = tmp_path / "team.yml"
    given.write_text("team_name: 'Santé: publique'\nlicense: MIT\n", encoding="utf-8")
    assert run(rsv, *one, "--metadata", given) == 1
    assert "'MIT' is not one of" in capsys.readouterr().err
    assert list((rsv / "model-output").iterdir()) == []

    given.write_text("team_name: 'Santé: publique'\n", encoding="utf-8")
    assert run(rsv, *one, "--metadata", given) == 0
    assert check_metadata(rsv)["team_name"] == "Santé: publique"
    assert ": model_contributors, license," in capsys.readouterr().err

    path = rsv / "model-metadata/our-model.yml"
    edited = path.read_bytes() + b"# ours\nmascot: owl\n"
    path.write_bytes(edited)
    assert run(rsv, *one) == 0
    assert path.read_bytes() == edited
    assert "'mascot' was unexpected" in capsys.readouterr().err


def test_peak_weeks_before_the_data_get_no_votes():
    _, task = example_config()["rounds"][0]["model_tasks"]
    window = task["output_type"]["pmf"]["output_type_id"]["required"]
    past = ef.Incidence([5, 900], pd.to_datetime(window[2:4]))
    rows = peak_rows(ef.Forecast(past, np.ones((100, 6))), task, window)
    assert rows.value[:2].tolist() == [0, 0]
    assert rows.value[3] > 0.99


# Hubs unlike the five


@pytest.fixture
def odd(tmp_path):
    """Makes a hub with one task, from the example's weekly one."""

    def make(columns, outputs=None, metadata=None, **group):
        config = example_config()
        task = config["rounds"][0]["model_tasks"][0]
        for name, values in columns.items():
            task["task_ids"][name] = {"required": None, "optional": values}
            if values is None:
                del task["task_ids"][name]
        task["output_type"] = outputs or task["output_type"]
        for rules in task["output_type"].values():
            rules.setdefault("value", {"type": "double"})
        task["target_metadata"][0] |= metadata or {}
        config["rounds"][0] |= {"model_tasks": [task], **group}
        write_example_hub(tmp_path)
        (tmp_path / "hub-config/tasks.json").write_text(json.dumps(config))
        (tmp_path / "hub-config/admin.json").write_text(
            '{"file_format": ["csv", "parquet"]}'
        )
        (tmp_path / "hub-config/model-metadata-schema.json").write_text("{}")
        put_series(tmp_path, series("wk inc hosp", ["01", "02"], end="2024-12-07"))
        return tmp_path

    return make


def joint_samples(*compound):
    sampling = {"type": "character", "compound_taskid_set": list(compound)}
    sampling |= {"min_samples_per_task": 5, "max_samples_per_task": 5}
    return {"sample": {"output_type_id_params": sampling}}


@pytest.mark.parametrize("compound", [[], ["age_group"], ["age_group", "location"]])
def test_age_groups_and_sundays_with_no_column_of_dates(odd, compound):
    columns = {"reference_date": None, "target_end_date": None, "horizon": [1, 2]}
    columns |= {"origin_date": ["2024-12-08"], "age_group": ["0-17", "18+"]}
    hub = odd(columns, joint_samples("origin_date", *compound), round_id="origin_date")
    young = series("wk inc hosp", ["01", "02"], end="2024-12-07", scale=1000)
    old = series("wk inc hosp", ["01", "02"], end="2024-12-07")
    put_series(hub, young.assign(age_group="0-17"), old.assign(age_group="18+"))

    table = submit(hub, "--format", "parquet")
    assert len(table) == 2 * 2 * 2 * 5
    means = table.groupby("age_group").value.mean()
    assert means["0-17"] > 100 * means["18+"]


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_points_and_cdfs_in_an_early_schema(odd, format):
    outputs = {
        "mean": {"output_type_id": {"required": ["NA"], "optional": None}},
        "cdf": {"output_type_id": {"required": [0.5, 1e6 + 0.5], "optional": None}},
    }
    table = submit(odd({}, outputs), "--format", format)
    assert table.output_type_id.isna().sum() == 2 * 3
    assert (table[table.output_type_id > 1].value == 1).all()


def test_a_named_round_with_no_column_of_targets_or_places(odd):
    columns = {"reference_date": ["2024-12-14"], "target": None, "location": None}
    quantiles = {"quantile": {"output_type_id": {"required": [0.5]}}}
    metadata = {"target_keys": None, "target_id": "cases"}
    group = {"round_id_from_variable": False, "round_id": "round_1"}
    hub = odd(columns, quantiles, metadata, **group)
    put_series(
        hub, series("", ["x"], end="2024-12-07").drop(columns=["target", "location"])
    )
    assert submit(hub).horizon.tolist() == [-1, 0, 1]


def test_a_monthly_hub(odd):
    columns = {"reference_date": ["2024-12-01"], "horizon": [0, 1]}
    columns["target_end_date"] = ["2024-12-31", "2025-01-31"]
    hub = odd(columns, metadata={"time_unit": "month"})
    table = series("wk inc hosp", ["01"], weeks=30)
    put_series(
        hub,
        table.assign(target_end_date=pd.date_range("2022-06", periods=30, freq="MS")),
    )
    written = submit(hub)
    assert str(written[written.horizon == 1].target_end_date.iloc[0]) == "2025-01-31"


def test_monday_rounds_are_settled_by_the_listed_dates(odd, capsys):
    columns = {"reference_date": ["2024-12-09", "2024-12-16"], "horizon": [1, 2]}
    columns["target_end_date"] = ["2024-12-14", "2024-12-21", "2024-12-28"]
    table = submit(odd(columns))
    assert str(table.reference_date.iloc[0]) == "2024-12-09"
    assert str(table[table.horizon == 1].target_end_date.iloc[0]) == "2024-12-14"
    assert "horizon 0" not in capsys.readouterr().err


def test_target_data_json_and_a_table_in_pieces(odd):
    hub = odd({})
    table = released(series("wk inc hosp", ["01", "02"], end="2024-12-07"))
    table = table.rename(columns={"target_end_date": "week"}).assign(date="2020-01-01")
    (hub / "target-data/time-series.csv").unlink()
    table.to_parquet(
        hub / "target-data/time-series", partition_cols=["target", "location"]
    )
    config = {"date_col": "week", "observable_unit": ["week", "location", "target"]}
    (hub / "hub-config/target-data.json").write_text(
        json.dumps(config | {"versioned": True})
    )

    data = ef.Hub(hub).target_data()
    assert data.locations == ("01", "02")
    assert data.releases.as_of.nunique() == 12
    assert data.dates[-1] == pd.Timestamp("2024-12-07")


def test_older_seasons_come_from_the_latest_file(odd):
    hub = odd({})
    whole = series("wk inc hosp", ["01", "02"], end="2024-12-07")
    put_series(hub, released(whole.tail(30)))
    whole.assign(observation=7).to_csv(hub / "target-data/latest-data.csv", index=False)
    data = ef.Hub(hub).target_data().as_of("2024-11-01")
    assert (data.values[:55] == 7).all()
    assert (data.values[55:-1] != 7).all()


def test_data_in_another_calendar_is_refused(odd):
    hub = ef.Hub(odd({}))
    data = hub.target_data()
    iso = replace(data, calendar="iso", dates=data.dates + pd.Timedelta(days=1))
    with pytest.raises(ef.InputError, match='calendar="mmwr"'):
        hub.horizon(iso)


def test_a_stray_repeated_row_costs_no_target(odd):
    hub = odd({})
    table = series("wk inc hosp", ["01", "02"], end="2024-12-07")
    put_series(hub, table, table.tail(1).assign(observation=7))
    with pytest.warns(UserWarning, match="1 repeated"):
        assert ef.Hub(hub).target_data().values[-1, 1] == 7
    put_series(hub, table, table.assign(observation=7))
    with pytest.raises(ef.InputError, match="more than once"):
        ef.Hub(hub).target_data()


@pytest.mark.parametrize(
    ("name", "season", "first", "last"),
    [
        ("covid", None, "2025-08-01", "2026-01-30"),  # a hub with no break
        ("covid", 2024, "2024-11-15", "2025-07-25"),
        ("rsv", None, "2025-09-19", "2026-01-30"),
    ],
)
def test_a_season_is_the_hubs_own(clone, name, season, first, last):
    hub = clone(name)
    put_series(hub, series(f"wk inc {name} hosp", ["01"], end="2026-01-31", weeks=100))
    origins = ef.Hub(hub).backtest(ef.Flat(), season=season, workers=1).scores.origin
    assert (origins.min(), origins.max()) == (pd.Timestamp(first), pd.Timestamp(last))
