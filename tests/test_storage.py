import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from models import MODELS, suited

import epifda as ef
from epifda.data._tags import CLASSES, TAGS

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

DATA = ef.datasets.simulated(5).until("2024-11-30")
KEPT = Path(__file__).parent / "data"  # written by releases: never regenerate


@pytest.fixture(scope="module")
def saved_by_0_2():
    """A fit and a forecast of each model."""
    return ef.load(KEPT / "models-0.2.0.epifda")


@pytest.mark.parametrize("name", MODELS)
def test_a_loaded_fit_forecasts_identically(name, tmp_path):
    model = MODELS[name]
    fit = model.fit(suited(model, DATA), seed=1)
    forecast = fit.forecast(3, seed=1, draws=100)
    ef.save([fit, forecast], tmp_path / "saved")
    loaded_fit, loaded_forecast = ef.load(tmp_path / "saved")

    again = loaded_fit.forecast(3, seed=1, draws=100)
    assert np.array_equal(again.samples, forecast.samples)
    pd.testing.assert_frame_equal(loaded_forecast.quantiles(), forecast.quantiles())
    log_density = forecast.distribution(2).log_density(2)
    assert loaded_forecast.distribution(2).log_density(2) == log_density


def test_version_1_files_keep_opening():
    kept = ef.load(KEPT / "version-1.epifda")
    assert kept["data"].values[-1, 0] == 91
    assert kept["data"].as_of("2024-01-12").values[-1, 0] == 80
    assert kept["backtest"].scores.horizon.tolist() == [1, 2]
    assert len(kept["fits"]) == 16
    for fit, forecast in kept["fits"].values():
        median = np.median(forecast.samples)
        again = fit.forecast(2, seed=1, draws=len(forecast.samples))
        assert np.median(again.samples) == pytest.approx(median, rel=0.25)
        assert np.isfinite(forecast.distribution(1).log_density(median.round()))


def test_what_release_0_2_added_keeps_opening():
    kept = ef.load(KEPT / "release-0.2.0.epifda")
    assert kept["nowcast"].samples.shape == (100, 4, 2)
    assert np.median(kept["nowcast"].samples[:, -1, 0]) == 406
    assert kept["fits"]["Auto"][1].nowcast is not None
    assert len(kept["fits"]) == 6
    for fit, forecast in kept["fits"].values():
        again = fit.forecast(2, seed=1, draws=len(forecast.samples))
        median = np.median(forecast.samples)
        assert np.median(again.samples) == pytest.approx(median, rel=0.25)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_saved_by_0_2_forecasts_as_it_did(name, saved_by_0_2):
    fit, forecast = saved_by_0_2[name]
    again = fit.forecast(2, seed=1, draws=len(forecast.samples))
    assert type(fit.model) is getattr(ef, name)
    assert np.median(again.samples) == pytest.approx(np.median(forecast.samples), 0.1)


def test_the_defaults_other_forms_saved_by_0_2_forecast_as_they_did(saved_by_0_2):
    for form in ("Auto1", "Auto/versions", "Auto/short", "Auto/tiny"):
        fit, forecast = saved_by_0_2[form]
        again = fit.forecast(2, seed=1, draws=len(forecast.samples))
        median = np.median(forecast.samples)
        assert np.median(again.samples) == pytest.approx(median, rel=0.1)


def test_every_released_tag_still_has_its_class():
    ef.load(KEPT / "version-1.epifda")
    tags = (KEPT / "tags-0.2.0.txt").read_text(encoding="utf-8").split()
    assert set(tags) <= set(CLASSES)


def test_no_two_classes_share_a_tag():
    ef.load(KEPT / "version-1.epifda")
    assert len(TAGS) == len(CLASSES)


def backtest_in(store, data):
    return ef.backtest([ef.Flat()], data, ["2024-10-05"], 2, seed=1, store=store)


def test_a_version_1_store_is_resumed(tmp_path, monkeypatch):
    shutil.copytree(KEPT / "store-1", tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(ef.Flat, "_fit", None)  # nothing may be run again
    fit, _ = ef.load(KEPT / "version-1.epifda")["fits"]["Flat"]
    results = ef.backtest([ef.Flat()], fit.data, ["2024-10-05"], 2, store=tmp_path)
    assert results.failures.empty
    assert len(results.scores) == 2


def test_a_store_from_0_2_is_resumed_and_says_so_each_time(
    tmp_path, monkeypatch, saved_by_0_2
):
    shutil.copytree(KEPT / "store-0.2.0", tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(ef.Flat, "_fit", None)
    for _ in range(2):
        with pytest.warns(ef.EpifdaWarning, match="0.2.0 or earlier"):
            results = backtest_in(tmp_path, saved_by_0_2["Flat"][0].data)
        assert len(results.scores) == 4


@pytest.mark.filterwarnings("error::epifda.EpifdaWarning")
def test_a_store_is_silent_until_the_release_changes(tmp_path, monkeypatch):
    backtest_in(tmp_path, DATA)
    backtest_in(tmp_path, DATA)
    monkeypatch.setattr("epifda._storing.backtest_store.RELEASE", "9.0.0")
    with pytest.warns(ef.EpifdaWarning, match=f"another release.*{ef.__version__}"):
        backtest_in(tmp_path, DATA)


def test_damaged_files_are_refused(tmp_path):
    path = tmp_path / "saved"
    ef.save(DATA, path)
    whole = path.read_bytes()
    flipped = bytearray(whole)
    flipped[900] ^= 0xFF
    for content in (whole[:-100], flipped, b"", b"date,cases"):
        path.write_bytes(content)
        with pytest.raises(ef.InputError, match="damaged"):
            ef.load(path)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 2}, "Upgrade"),
        ({"content": {"object": ["Popen", {}]}}, "not written by"),
        ({"content": {"set": []}}, "unknown tag"),
    ],
)
def test_newer_and_foreign_files_are_refused(tmp_path, change, words):
    manifest = {"format": "epifda", "version": 1} | change
    with zipfile.ZipFile(tmp_path / "saved", "w") as archive:
        archive.writestr("manifest.json", json.dumps(manifest))
    with pytest.raises(ef.InputError, match=words):
        ef.load(tmp_path / "saved")


def test_a_failed_save_keeps_the_old_file(tmp_path):
    path = tmp_path / "saved"
    ef.save(DATA, path)
    with pytest.raises(ef.InputError, match="cannot be saved"):
        ef.save([DATA, object()], path)
    assert len(ef.load(path)) == len(DATA)
    assert list(tmp_path.iterdir()) == [path]


def test_versioned_data_and_a_backtest_come_back_whole(tmp_path):
    rows = DATA.to_frame().dropna()
    first = rows.assign(as_of=rows.date + pd.Timedelta(days=4))
    later = rows.assign(as_of=rows.date + pd.Timedelta(days=11), value=rows.value + 1)
    data = ef.read(pd.concat([first, later]))

    results = ef.backtest(
        [ef.Flat(), ef.NBFTS()], data, ["2021-03-04"], peak_bins=[0, 500], workers=1
    )
    ef.save({"data": data, "results": results}, tmp_path / "saved")
    loaded = ef.load(tmp_path / "saved")
    for day in ("2022-02-03", "2022-02-10"):
        pd.testing.assert_frame_equal(
            loaded["data"].as_of(day).to_frame(), data.as_of(day).to_frame()
        )
    for part in ("scores", "failures", "peaks"):
        pd.testing.assert_frame_equal(
            getattr(loaded["results"], part), getattr(results, part)
        )
    assert len(results.failures) == 1
