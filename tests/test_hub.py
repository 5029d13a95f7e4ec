"""Against a clone of the CDC's FluSight hub."""

import shutil

import numpy as np
import pandas as pd
import pytest
from hubdata import connect_hub

import epifda as ef
from epifda.application.command import main
from epifda.hubs.rules import validate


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
    scores = hub.scores(
        states, origins=hub.origins(f"{year}-09-01", f"{year + 1}-08-01")
    ).scores
    wis = scores.pivot(
        index=["origin", "location", "horizon"], columns="model", values="wis"
    )
    wis = wis.dropna(subset=["FluSight-baseline", "FluSight-ensemble"])
    assert (len(wis.index.unique("origin")), len(wis)) == (rounds, tasks)
    np.testing.assert_allclose(wis.mean()[:2], [baseline, ensemble], atol=1e-3)
    assert wis.dropna().mean().pipe(lambda m: m.iloc[2] / m.iloc[0]) == pytest.approx(
        flusion, abs=1e-3
    )


def test_our_flat_model_is_the_hubs_baseline(hub, data):
    origins = hub.origins("2023-12-01", "2024-02-01")[::3]
    board = (
        ef.backtest([ef.Flat()], data, origins, workers=1)
        + hub.scores(data, ["FluSight-baseline"], origins)
    ).summary()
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

    assert path.name == f"2025-12-13-our-model.{format}" and set(table.location) == {
        "01",
        "US",
    }
    assert table.groupby(["target", "output_type"]).size().tolist() == [
        2 * 23,
        2 * 27,
        8 * 23,
        8 * 100,
    ]
    median = table.query(
        "location == '01' and horizon == 0 and output_type == 'quantile' and output_type_id == '0.5'"
    )
    assert median.value.item() == forecast.quantiles([0.5]).value[0] and "0.35" in set(
        table.output_type_id
    )
    paths = table.query("output_type == 'sample'").pivot(
        index="output_type_id", columns="horizon", values="value"
    )
    assert (forecast.samples[:, :4, 0] == paths.loc["7"].to_numpy()).all(axis=1).any()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda t: t.drop(index=0), "needs the ids"),
        (
            lambda t: t.drop(index=t.index[t.output_type == "sample"][0]),
            "100 to 100 samples",
        ),
        (
            lambda t: t.assign(value=t.value + 0.5 * (t.output_type == "sample")),
            "whole",
        ),
        (
            lambda t: t.assign(value=t.value / (1 + (t.output_type == "pmf"))),
            "sum to 1",
        ),
        (lambda t: t.assign(value=t.value - 1e6), "must lie from 0"),
        (lambda t: t.replace({"location": {"01": "1"}}), "match no task"),
        (lambda t: pd.concat([t, t[:1]], ignore_index=True), "repeat"),
        (lambda t: t.assign(model="x"), "exactly the columns"),
    ],
)
def test_broken_rules_are_named(hub, forecast, spoil, words):
    with pytest.raises(ef.InputError, match=words):
        validate(spoil(hub.submission(forecast)), hub._round(forecast.dates[0]))


def test_one_command_submits_every_location(hub, tmp_path):
    line = [
        "submit",
        str(hub.folder),
        "--model",
        "flat",
        "--out",
        str(tmp_path),
        "--reference-date",
    ]
    assert (
        main([*line, "2025-01-12", "--id", "our-model"])
        == main([*line, "2025-01-11", "--id", "../up"])
        == 1
    )
    assert (
        not list(tmp_path.iterdir())
        and main([*line, "2025-01-11", "--id", "our-model"]) == 0
    )
    table = pd.read_csv(
        tmp_path / "our-model/2025-01-11-our-model.csv", dtype={"location": str}
    )
    assert table.location.nunique() == 53 and sorted(set(table.horizon)) == [0, 1, 2, 3]
