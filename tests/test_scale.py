"""Many places: blocks, clusters, stores, places that fail, and the limits."""

import os
import shlex
import subprocess
import sys
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from models import MODELS, suited

import epifda as ef
from epifda._cli.command import main
from epifda._default import members
from epifda._running.seeds import derive_seed
from epifda.baselines.naive import FlatFit
from epifda.data.errors import warn

DATA = ef.datasets.simulated(5, locations=3).until("2024-11-30")
FIRST, BAD, LAST = DATA.locations
BY_PLACE = [name for name, model in MODELS.items() if model.by_place]
SARIMA = ef.SARIMA((1, 0, 0))


def drawn(model, data=DATA, **means):
    fit = model.fit(data, seed=1, **means)
    return fit.forecast(3, seed=2, draws=40, **means).samples


def with_one_value(data):
    values = data.values.copy()
    values[:-1, 1] = np.nan
    return replace(data, values=values)


@pytest.fixture
def fitted(monkeypatch):
    """Lists each place as SARIMA starts on it. Errors in `fitted.errors` are raised."""
    from epifda.baselines import sarima

    class Places(list):
        errors = ()

    places = Places()
    fit_series = sarima._fit_series

    def watched(series, *more):
        places.append(series.locations[0])
        if series.locations[0] in places.errors:
            raise places.errors[series.locations[0]]
        return fit_series(series, *more)

    monkeypatch.setattr(sarima, "_fit_series", watched)
    return places


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(members, "_BLOCK_PLACES", 2)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs epifda forecast on some data, and gives its exit status."""
    monkeypatch.chdir(tmp_path)

    def forecast(flags, data=DATA):
        ef.save(data, "cases.epifda")
        usual = "forecast cases.epifda --horizon 2 --draws 40 --thresholds 100"
        return main(shlex.split(f"{usual} --no-track-record {flags}"))

    return forecast


def test_the_slow_models_are_fitted_in_blocks():
    assert {"NBFTS", "KCDE", "NHPP", "SARIMA", "INGARCH"} <= set(BY_PLACE)
    assert not {"Auto", "PooledKCDE", "EndemicBeta"} & set(BY_PLACE)


@pytest.mark.filterwarnings("ignore::epifda.EpifdaWarning")
@pytest.mark.parametrize("name", BY_PLACE)
def test_kept_blocks_give_what_the_whole_gives(name, tmp_path):
    model = MODELS[name]
    values = DATA.values[:, :2].copy()
    values[:, 1] = np.roll(values[:, 1], 20)  # so that its own season is another
    data = suited(model, replace(DATA.select(FIRST, BAD), values=values))
    whole = model._fit(data, derive_seed(1, "fit"), progress=False)
    expected = whole.forecast(3, seed=2, draws=40).samples

    assert np.array_equal(drawn(model, data, store=tmp_path), expected)
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    assert np.array_equal(drawn(model, data, store=tmp_path), expected)
    assert kept == {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}


def test_an_interrupted_run_loses_only_unfinished_blocks(fitted, tmp_path):
    fitted.errors = {LAST: KeyboardInterrupt}
    with pytest.raises(KeyboardInterrupt):
        drawn(SARIMA, store=tmp_path)
    fitted.errors = {}
    resumed = drawn(SARIMA, store=tmp_path)
    assert fitted == [FIRST, BAD, LAST, LAST]
    assert np.array_equal(resumed, drawn(SARIMA))


def test_a_store_serves_nothing_stale_or_damaged(fitted, tmp_path):
    SARIMA.fit(DATA, seed=1, store=tmp_path)
    values = DATA.values.copy()
    values[-1, 1] += 1
    fitted.clear()
    SARIMA.fit(replace(DATA, values=values), seed=1, store=tmp_path)
    assert fitted == [BAD]

    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:-30])
    with pytest.warns(ef.EpifdaWarning, match="is damaged"):
        assert np.array_equal(drawn(SARIMA, store=tmp_path), drawn(SARIMA))


def test_an_ensemble_keeps_the_blocks_of_its_members(fitted, tmp_path):
    ensemble = ef.Ensemble([SARIMA, ef.Flat()])
    first = drawn(ensemble, store=tmp_path)
    assert np.array_equal(drawn(ensemble, store=tmp_path), first)
    assert fitted == list(DATA.locations)


def test_the_default_resumes_its_analogues(small_blocks, tmp_path, monkeypatch):
    expected = drawn(ef.Auto())
    assert np.array_equal(drawn(ef.Auto(), store=tmp_path), expected)
    assert len(list(tmp_path.iterdir())) == 2
    monkeypatch.setattr(members, "changes", None)
    assert np.array_equal(drawn(ef.Auto(), store=tmp_path), expected)


def fragile_model(mark):
    """Flat, except that it warns, and kills the first worker to be given `BAD`."""
    home = os.getpid()
    victim = BAD

    @dataclass(frozen=True)
    class Fragile(ef.Model):
        _by_place = True

        def _fit(self, data, seed, progress):
            if victim in data.locations and os.getpid() != home and not mark.exists():
                mark.touch()
                os._exit(1)
            warn(f"Fitted in process {os.getpid()}.")
            return FlatFit(self, data, [None] * len(data.locations))

    return Fragile()


def test_dask_gives_the_same_even_when_a_worker_dies(small_blocks, run, tmp_path):
    mark = tmp_path / "died"
    options = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=2, local_directory=tmp_path, **options
        ) as cluster,
        Client(cluster) as client,
    ):
        with pytest.warns(ef.EpifdaWarning, match="in process") as caught:
            survived = drawn(fragile_model(mark), executor=client)
        assert mark.exists()
        assert f"process {os.getpid()}." not in str(caught.pop(ef.EpifdaWarning))
        assert np.array_equal(survived, drawn(ef.Flat()))

        assert np.array_equal(drawn(ef.Auto(), executor=client), drawn(ef.Auto()))

        address = cluster.scheduler_address
        assert run(f"--scheduler {address} --store kept --out there") == 0
    assert run("--out here") == 0
    assert Path("there/quantiles.csv").read_text() == (
        Path("here/quantiles.csv").read_text()
    )
    assert len(list(Path("kept").iterdir())) == 2


def test_any_number_of_workers_gives_the_same(small_blocks, monkeypatch):
    expected = drawn(ef.Auto())
    with ThreadPoolExecutor(3) as threads:
        assert np.array_equal(drawn(ef.Auto(), executor=threads), expected)
    monkeypatch.setenv("EPIFDA_THREADS", "1")
    assert np.array_equal(drawn(ef.Auto()), expected)

    fit = ef.Flat().fit(DATA)
    on_two = fit.forecast(3, seed=2, draws=40, workers=2)
    assert np.array_equal(on_two.samples, drawn(ef.Flat()))


def test_a_lost_worker_is_not_blamed_on_a_place():
    class Broken(ThreadPoolExecutor):
        def submit(self, *task):
            raise BrokenExecutor

    with pytest.raises(ef.InputError, match="A worker died"):
        ef.Ensemble([SARIMA]).fit(DATA, executor=Broken())


@pytest.mark.parametrize("model", [ef.Auto(), SARIMA, MODELS["HHH4"]])
def test_a_place_with_one_value_is_named_and_left_out(model):
    data = with_one_value(DATA)
    with pytest.warns(ef.EpifdaWarning, match=f"{BAD} has fewer than"):
        fit = model.fit(data, seed=1)
    assert list(fit.left_out) == [BAD]
    samples = fit.update(data).forecast(3, seed=2, draws=40).samples
    assert np.array_equal(samples, drawn(model, DATA.select(FIRST, LAST)))


@pytest.mark.parametrize(
    "model", [SARIMA, ef.Ensemble([ef.Flat(), SARIMA]), ef.Nowcasted(SARIMA)]
)
def test_a_place_that_breaks_a_model_is_named_and_left_out(model, fitted, tmp_path):
    fitted.errors = {BAD: np.linalg.LinAlgError("singular")}
    with pytest.warns(ef.EpifdaWarning, match=f"could not be fitted to {BAD}"):
        fit = model.fit(DATA, seed=1)
    ef.save(fit, tmp_path / "fit")
    assert ef.load(tmp_path / "fit").left_out == {BAD: "LinAlgError: singular"}
    samples = fit.forecast(3, seed=2, draws=40).samples
    assert np.array_equal(samples, drawn(model, DATA.select(FIRST, LAST)))


def test_a_backtest_scores_the_places_that_can_be_fitted(fitted):
    fitted.errors = {BAD: ArithmeticError("overflow")}
    with pytest.warns(ef.EpifdaWarning):
        results = ef.backtest(SARIMA, DATA, DATA.dates[-9:-7], 1, refit=2, workers=1)
    assert set(results.scores.location) == {FIRST, LAST}
    assert set(results.failures.error) == {"ArithmeticError: overflow"}


@pytest.mark.parametrize("model", [SARIMA, ef.Ensemble([SARIMA])])
def test_an_error_that_is_no_place_s_fault_is_raised(model, fitted):
    fitted.errors = dict.fromkeys(DATA.locations, KeyError("a bug"))
    with pytest.raises(KeyError, match="a bug"):
        model.fit(DATA)
    fitted.errors = {BAD: MemoryError}
    with pytest.raises(MemoryError):
        model.fit(DATA)


def test_a_place_whose_forecast_fails_is_named_and_left_out(monkeypatch):
    expected = drawn(ef.Flat())[..., [0, 2]]
    simulate = FlatFit._simulate

    def spoiled(self, part, series, *more):
        paths, laws = simulate(self, part, series, *more)
        return paths * np.nan if BAD in series.locations else paths, laws

    monkeypatch.setattr(FlatFit, "_simulate", spoiled)
    with pytest.warns(ef.EpifdaWarning, match=f"could not forecast {BAD}"):
        assert np.array_equal(drawn(ef.Flat()), expected)


def test_the_command_lists_what_it_leaves_out(run, capsys):
    groups = pd.DataFrame({"place": DATA.locations, "group": ["N", "N", "S"]})
    groups.to_csv("groups.csv", index=False)
    assert run("--groups groups.csv --out out", with_one_value(DATA)) == 0
    notes = capsys.readouterr().err
    assert f"{BAD} has fewer" in notes
    assert "totals of N count only" in notes
    assert set(pd.read_csv("out/summary.csv").location) == {FIRST, LAST, "N", "S"}
    assert pd.read_csv("out/left_out.csv").location.tolist() == [BAD]

    assert run("--model flat --out out") == 0
    assert pd.read_csv("out/left_out.csv").empty


def test_progress_shows_the_time_left_only_when_wanted(run, capsys, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    assert run("--model flat --progress") == 0
    assert "0/3 [00:00<" in capsys.readouterr().err
    assert run("--model flat") == 0
    assert "Forecasting" not in capsys.readouterr().err


def test_too_many_places_or_draws_are_refused_before_any_work(run, fitted, capsys):
    names = tuple(map(str, range(20_001)))
    many = ef.Incidence(np.ones((3, len(names))), DATA.dates[:3], names)
    with pytest.raises(ef.InputError, match="the limit is 20,000"):
        ef.Auto().fit(many)
    with pytest.raises(ef.InputError, match="from 1 to 1,000,000"):
        ef.Flat().fit(DATA).forecast(draws=10**9)
    with pytest.raises(ef.InputError, match="over the limit"):
        ef.backtest(SARIMA, DATA, horizon=500, draws=10**6)

    assert run("--model sarima --horizon 500 --draws 1000000") == 1
    assert "at most 833,333 draws" in capsys.readouterr().err
    assert fitted == []


@pytest.mark.parametrize(
    "means, message",
    [
        ({"workers": 0}, "workers must be"),
        ({"executor": "tcp://127.0.0.1:8786"}, "Dask Client"),
        ({"store": "kept"}, "needs a seed"),
        ({"store": __file__, "seed": 1}, "Cannot make the folder"),
    ],
)
def test_means_that_will_not_do_are_refused(means, message):
    with pytest.raises(ef.InputError, match=message):
        ef.Flat().fit(DATA, **means)


def test_a_warning_that_is_an_error_stays_one(fitted):
    fitted.errors = {BAD: ef.EpifdaWarning("a doubt")}
    with pytest.raises(ef.EpifdaWarning, match="a doubt"):
        SARIMA.fit(DATA)


def test_the_default_compiles_nothing_and_imports_little():
    program = (
        "import sys, epifda as ef, epifda._cli.forecast;"
        "ef.Auto().fit(ef.datasets.simulated(3)).forecast(2, draws=10);"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True)
    slow = {"numba", "altair", "statsmodels", "xarray", "distributed"}
    slow |= {"scipy.optimize", "scipy.signal", "scipy.stats"}
    assert slow.isdisjoint(loaded.split())
