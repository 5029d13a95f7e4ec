import gc
import os
import subprocess
import sys
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from distributed import Client, LocalCluster

import epifda as ef
from epifda._cli.command import main

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

DATA = ef.datasets.simulated(4, locations=2)
ORIGINS = list(DATA.dates[-60:-5:10])
MODELS = {"flat": ef.Flat(), "mean": ef.SeasonalMean()}


def run(models=MODELS, data=DATA, origins=ORIGINS, **options):
    defaults = {"horizon": 3, "seed": 1, "workers": 1}
    return ef.backtest(models, data, origins, **(defaults | options))


def own_model(before_fit=lambda data: None, after_forecast=lambda forecast: None):
    """A user's model with nothing but fit and forecast.

    Being local, it is sent to workers whole.
    """

    class Mine:
        def fit(self, data, seed=None):
            before_fit(data)
            fit = Mine()
            fit.data = data
            return fit

        def forecast(self, horizon, seed=None):
            level = np.nanmean(self.data.values[-4:], axis=0)
            rng = np.random.default_rng(seed)
            samples = rng.poisson(level, (200, horizon, len(level)))
            forecast = ef.Forecast(self.data, samples)
            after_forecast(forecast)
            return forecast

    return Mine()


def test_workers_and_order_change_nothing():
    models = MODELS | {"mine": own_model()}
    expected = run(models).scores
    pd.testing.assert_frame_equal(run(models, workers=2).scores, expected)

    backwards = dict(reversed(models.items()))
    with ThreadPoolExecutor(3) as pool:
        shuffled = run(backwards, origins=ORIGINS[::-1], executor=pool).scores
    keys = ["model", "origin", "location", "horizon"]
    pd.testing.assert_frame_equal(
        shuffled.sort_values(keys, ignore_index=True),
        expected.sort_values(keys, ignore_index=True),
    )
    assert expected[expected.model == "mine"].log_score.isna().all()


def test_a_failure_is_recorded_and_the_rest_go_on():
    def fragile(data):
        if data.dates[-1] == ORIGINS[2]:
            raise ZeroDivisionError("no luck")

    with pytest.warns(ef.EpifdaWarning, match="2 forecast.*no luck"):
        results = run(MODELS | {"mine": own_model(fragile)})
    assert set(results.failures.error) == {"ZeroDivisionError: no luck"}
    at_that_origin = results.scores.query("model == 'flat' and origin == @ORIGINS[2]")
    assert results.summary().missed["mine"] == at_that_origin.wis.count()


def test_a_location_with_little_history_fails_alone():
    values = DATA.values.copy()
    values[:-70, 1] = np.nan
    results = run(data=replace(DATA, values=values))
    assert set(results.failures.model) == {"mean"}
    assert set(results.failures.location) == {"Simulated 2"}


def test_refit_sets_how_often_a_model_is_fitted(monkeypatch):
    fitted_at = []
    real_fit = ef.Flat._fit

    def recording_fit(self, data, *rest):
        fitted_at.append(data.dates[-1])
        return real_fit(self, data, *rest)

    monkeypatch.setattr(ef.Flat, "_fit", recording_fit)
    results = run([ef.Flat()], refit=4)
    assert results.scores.origin.nunique() == 6
    assert fitted_at == ORIGINS[::4]


def test_versions_are_replayed():
    rows = DATA.select("Simulated 1").to_frame().dropna()
    first = rows.assign(as_of=rows.date + pd.Timedelta(days=4), value=1.0)
    revised = rows.assign(as_of=rows.date + pd.Timedelta(days=11))
    data = ef.read(pd.concat([first, revised]))

    seen = []
    results = ef.backtest([own_model(seen.append)], data, horizon=1, workers=1)
    newest = pd.Series([past.values[-1, 0] for past in seen])
    assert set(newest.dropna()) == {1}
    assert results.scores.observed.min() > 1


def test_trajectories_of_finished_tasks_are_dropped():
    made = []
    alive = []

    def count_alive(data):
        gc.collect()
        alive.append(sum(samples() is not None for samples in made))

    def remember(forecast):
        made.append(weakref.ref(forecast.samples))

    run([own_model(count_alive, remember)])
    assert alive == [0] * len(ORIGINS)


def test_peaks_and_charts():
    bins = [0, 300, 600]
    results = run(MODELS | {"bins": ef.EqualBins(bins)}, peak_bins=bins)
    assert np.allclose(results.peaks.query("model == 'bins'").size_log_score, np.log(3))
    for what in ("leaderboard", "horizon", "time", "calibration"):
        assert results.plot(what).to_dict()["datasets"]


def test_a_killed_run_resumes(tmp_path):
    line = "backtest simulated --models flat hhh4 --workers 1 --store"
    arguments = [*line.split(), str(tmp_path)]
    code = f"from epifda._cli.command import main; main({arguments})"
    with subprocess.Popen([sys.executable, "-c", code]) as process:
        while len(list(tmp_path.glob("task-*"))) < 3 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    written_at = {path: path.stat().st_mtime_ns for path in tmp_path.glob("task-*")}
    assert 3 <= len(written_at) < 52
    for path in written_at:
        assert pq.read_schema(path).metadata[b"epifda_format"] == b"1"

    options = {
        "models": {"flat": ef.Flat()},
        "data": ef.datasets.simulated(),
        "origins": None,
        "horizon": 4,
    }
    resumed = run(**options, store=tmp_path)
    pd.testing.assert_frame_equal(resumed.scores, run(**options).scores)
    for path, stamp in written_at.items():
        assert path.stat().st_mtime_ns == stamp


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"data": DATA.exclude(2022)}, "data"),
        ({"seed": 2}, "seed"),
        ({"models": {"mean": ef.LastSeason()}}, "model mean"),
    ],
)
def test_a_store_from_other_settings_is_refused(tmp_path, change, words):
    run(origins=ORIGINS[:1], store=tmp_path)
    with pytest.raises(ef.InputError, match=f"different {words}"):
        run(store=tmp_path, **change)


def test_a_damaged_task_is_run_again_and_a_newer_store_refused(tmp_path):
    expected = run(store=tmp_path).scores
    next(tmp_path.glob("task-*")).write_bytes(b"PAR1")
    with pytest.warns(ef.EpifdaWarning, match="run again"):
        pd.testing.assert_frame_equal(run(store=tmp_path).scores, expected)
    (tmp_path / "manifest.json").write_text('{"format": 2}')
    with pytest.raises(ef.InputError, match="Upgrade"):
        run(store=tmp_path)


def test_dask_gives_the_same_even_when_a_worker_dies(tmp_path, capsys):
    mark = tmp_path / "died"
    home = os.getpid()

    def die_once(data):
        if os.getpid() != home and not mark.exists():
            mark.touch()
            os._exit(1)

    models = MODELS | {"mine": own_model(die_once)}
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": tmp_path,
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        on_cluster = run(models, executor=client)
        pd.testing.assert_frame_equal(on_cluster.scores, run(models).scores)

        arguments = ["backtest", "simulated", "--models", "flat", "lastseason"]
        arguments += ["--out", str(tmp_path), "--scheduler", cluster.scheduler_address]
        assert main(arguments) == 0
    assert mark.exists()
    assert "relative_wis" in capsys.readouterr().out


class Plain:
    """A user's model that is no dataclass."""

    def __init__(self, dies=False):
        self.dies = dies

    def fit(self, data, seed=None):
        if self.dies:
            os._exit(1)
        return ef.Flat().fit(data, seed)


def test_a_store_notices_other_releases_and_a_users_settings(tmp_path):
    rows = DATA.to_frame().dropna()

    def stored(model, delay):
        data = ef.read(rows.assign(as_of=rows.date + pd.Timedelta(days=delay)))
        return ef.backtest(model, data, ORIGINS[:1], store=tmp_path).scores

    assert stored(Plain(), delay=0).equals(stored(Plain(), delay=0))
    with pytest.raises(ef.InputError, match="different data"):
        stored(Plain(), delay=3)
    with pytest.raises(ef.InputError, match="different model Plain"):
        stored(Plain(dies=None), delay=0)


def test_a_local_worker_that_dies_ends_in_advice():
    with pytest.raises(ef.InputError, match="store= to resume"):
        ef.backtest(Plain(dies=True), DATA, ORIGINS[:2], workers=2)
