"""Against a clone of the CDC's FluSight hub."""

import json
import shutil

import pandas as pd
import pytest
from hubdata import connect_hub

import epifda as ef
from epifda._cli.command import main
from epifda._hubs.checks import validate


@pytest.fixture(scope="module")
def hub(beside):
    return ef.Hub(beside("flusight-hub"))


@pytest.fixture(scope="module")
def data(hub):
    return hub.target_data()


@pytest.fixture(scope="module")
def forecast(hub):
    """A round of 2025/26, for which the hub lists peak weeks, from simulated counts."""
    cases = ef.datasets.simulated(3, locations=2)
    dates = pd.date_range(end="2025-12-06", periods=len(cases), freq="7D")
    past = ef.Incidence(cases.values, dates, ("Alabama", "US"))
    return ef.Flat().fit(past).forecast(hub.horizon(past), seed=1)


@pytest.mark.parametrize(
    ("year", "rounds", "tasks", "baseline", "ensemble", "flusion"),
    [(2023, 30, 6234, 47.210, 34.929, 0.605), (2024, 27, 5564, 143.448, 95.787, 0.662)],
)
def test_the_hubs_own_scores(
    hub, data, year, rounds, tasks, baseline, ensemble, flusion
):
    states = data.select(*[name for name in data.locations if name != "US"])
    origins = hub.origins(f"{year}-09-01", f"{year + 1}-08-01")
    scores = hub.scores(states, origins=origins).scores
    wis = scores.pivot(
        index=["origin", "location", "horizon"], columns="model", values="wis"
    )
    wis = wis.dropna(subset=["FluSight-baseline", "FluSight-ensemble"])

    assert len(wis.index.unique("origin")) == rounds
    assert len(wis) == tasks
    assert wis["FluSight-baseline"].mean() == pytest.approx(baseline, abs=1e-3)
    assert wis["FluSight-ensemble"].mean() == pytest.approx(ensemble, abs=1e-3)

    on_shared_tasks = wis.dropna().mean()
    ratio = on_shared_tasks["UMass-flusion"] / on_shared_tasks["FluSight-baseline"]
    assert ratio == pytest.approx(flusion, abs=1e-3)


def test_our_flat_model_is_the_hubs_baseline(hub, data):
    origins = hub.origins("2023-12-01", "2024-02-01")[::3]
    ours = ef.backtest([ef.Flat()], data, origins, workers=1)
    theirs = hub.scores(data, ["FluSight-baseline"], origins)
    board = (ours + theirs).summary()
    assert board.relative_wis.max() / board.relative_wis.min() < 1.05


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_hubdata_reads_what_we_write(hub, forecast, tmp_path, format):
    shutil.copytree(
        hub.folder / "hub-config",
        tmp_path / "hub-config",
        copy_function=shutil.copyfile,
    )
    path = hub.write(forecast, "our-model", tmp_path / "model-output", format)
    table = connect_hub(tmp_path).get_dataset().to_table().to_pandas()

    assert path.name == f"2025-12-13-our-model.{format}"
    assert set(table.location) == {"01", "US"}
    assert table.groupby(["target", "output_type"]).size().to_dict() == {
        ("peak inc flu hosp", "quantile"): 2 * 23,  # locations, levels
        ("peak week inc flu hosp", "pmf"): 2 * 27,  # locations, weeks
        ("wk inc flu hosp", "quantile"): 2 * 4 * 23,  # locations, horizons, levels
        ("wk inc flu hosp", "sample"): 2 * 4 * 100,
    }

    quantiles = table.query("output_type == 'quantile'")
    median = quantiles.query(
        "location == '01' & horizon == 0 & output_type_id == '0.5'"
    )
    assert median.value.item() == forecast.quantiles([0.5]).value[0]
    assert "0.35" in set(quantiles.output_type_id)

    samples = table.query("output_type == 'sample'")
    paths = samples.pivot(index="output_type_id", columns="horizon", values="value")
    drawn = forecast.samples[:, :4, 0]
    assert paths.loc["7"].tolist() in drawn.tolist()


def without_a_sample(table):
    samples = table.query("output_type == 'sample'")
    return table.drop(index=samples.index[0])


def with_halves(kind):
    """Spoil a table by halving the values of one kind of output."""

    def spoil(table):
        halved = table.value.mask(table.output_type == kind, table.value / 2)
        return table.assign(value=halved)

    return spoil


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda table: table.drop(index=0), "needs the ids"),
        (without_a_sample, "100 to 100 samples"),
        (with_halves("sample"), "whole"),
        (with_halves("pmf"), "sum to 1"),
        (lambda table: table.assign(value=table.value - 1e6), "must lie from 0"),
        (lambda table: table.replace({"location": {"01": "1"}}), "match no task"),
        (lambda table: pd.concat([table, table[:1]], ignore_index=True), "repeat"),
        (lambda table: table.assign(model="x"), "exactly the columns"),
    ],
)
def test_broken_rules_are_named(hub, forecast, spoil, words):
    config = json.loads((hub.folder / "hub-config" / "tasks.json").read_bytes())
    tasks = config["rounds"][0]["model_tasks"]
    spoilt = spoil(hub.submission(forecast))
    with pytest.raises(ef.InputError, match=words):
        validate(spoilt, tasks)


def test_one_command_submits_every_location(hub, tmp_path):
    def submit(reference_date, model_id):
        line = ["submit", str(hub.folder), "--model", "flat", "--out", str(tmp_path)]
        return main([*line, "--reference-date", reference_date, "--id", model_id])

    assert submit("2025-01-12", "our-model") == 1
    assert submit("2025-01-11", "../up") == 1
    assert list(tmp_path.iterdir()) == []

    assert submit("2025-01-11", "our-model") == 0
    path = tmp_path / "our-model" / "2025-01-11-our-model.csv"
    table = pd.read_csv(path, dtype={"location": str})
    assert table.location.nunique() == 53
    assert set(table.horizon) == {-1, 0, 1, 2, 3}
