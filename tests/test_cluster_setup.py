"""A Dask cluster that lacks epifda, on this computer."""

import pytest
from distributed import Client, LocalCluster

import epifda as ef
from epifda._cli.command import main

DATA = ef.datasets.simulated(3, locations=2)


def test_a_worker_without_epifda_is_named(tmp_path):
    def uninstall():
        import sys

        sys.modules["epifda"] = None

    options = {"dashboard_address": None, "local_directory": tmp_path}
    with (
        LocalCluster(n_workers=1, host="127.0.0.1", **options) as cluster,
        Client(cluster) as client,
    ):
        client.run(uninstall)
        (worker,) = client.nthreads()
        with pytest.raises(ef.InputError, match=f"lacks epifda .*{worker}"):
            ef.Flat().fit(DATA, executor=client)


def test_a_scheduler_without_epifda_gets_one_paragraph(tmp_path, capsys, monkeypatch):
    def refuse(*_):
        raise ModuleNotFoundError("No module named 'epifda'")

    monkeypatch.setattr(Client, "run_on_scheduler", refuse)
    options = {"dashboard_address": None, "local_directory": tmp_path}
    with LocalCluster(n_workers=0, host="127.0.0.1", **options) as cluster:
        line = ["forecast", "simulated", "--scheduler", cluster.scheduler_address]
        assert main([*line, "--out", str(tmp_path / "out")]) == 1
    complaint = capsys.readouterr().err
    assert "on the scheduler. Install" in complaint
    assert "Traceback" not in complaint
