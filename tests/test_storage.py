import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from models import MODELS, suited

import epifda as ef

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

DATA = ef.datasets.simulated(5).until("2024-11-30")
KEPT = Path(__file__).parent / "data"  # written by releases: never regenerate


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


def test_a_version_1_store_is_resumed(tmp_path, monkeypatch):
    for path in (KEPT / "store-1").iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    monkeypatch.setattr(ef.Flat, "_fit", None)  # nothing may be run again
    fit, _ = ef.load(KEPT / "version-1.epifda")["fits"]["Flat"]
    results = ef.backtest([ef.Flat()], fit.data, ["2024-10-05"], 2, store=tmp_path)
    assert results.failures.empty
    assert len(results.scores) == 2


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
