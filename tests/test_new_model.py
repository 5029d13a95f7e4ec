"""A new model takes its own module and one line in the list, and nothing else."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import epifda as ef

TESTS = Path(__file__).parent
LINE = '    "Steady": "epifda.baselines.steady",\n'
MODULE = """
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epifda.data._tags import saved
from epifda.forecasts.forecast import Forecast
from epifda.forecasts.model import Fit, Model


@saved("SteadyFit")
@dataclass(frozen=True, eq=False, repr=False)
class SteadyFit(Fit):
    means: np.ndarray

    def _forecast(self, horizon, draws, seed):
        rng = np.random.default_rng(seed)
        samples = rng.poisson(self.means, (draws, horizon, len(self.means)))
        return Forecast(self.data, samples, model=self.model.name)

    def summary(self):
        return pd.DataFrame({"mean": self.means})


@saved("Steady")
@dataclass(frozen=True)
class Steady(Model[SteadyFit]):
    def _fit(self, data, seed, progress):
        return SteadyFit(self, data, np.nanmean(data.values, axis=0))
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs a program beside a copy of the package that has the new model."""
    folder = tmp_path_factory.mktemp("extended")
    package = folder / "epifda"
    shutil.copytree(Path(ef.__file__).parent, package)
    (package / "baselines" / "steady.py").write_text(MODULE)

    listing = package / "_weekly" / "models.py"
    lines = listing.read_text(encoding="utf-8").splitlines(keepends=True)
    lines.insert(lines.index("MODEL_HOMES = {\n") + 1, LINE)
    listing.write_text("".join(lines), encoding="utf-8")

    search_path = os.pathsep.join([str(folder), str(TESTS)])
    environment = os.environ | {"PYTHONPATH": search_path}

    def run(*statements):
        call = [sys.executable, "-c", "\n".join(statements)]
        return subprocess.check_output(call, cwd=folder, env=environment, text=True)

    return run


def test_the_help_offers_it_without_importing_it(python):
    printed = python(
        "import atexit, sys",
        "from epifda._cli.command import main",
        "atexit.register(lambda: print('epifda.baselines.steady' in sys.modules))",
        "main(['forecast', '--help'])",
    )
    assert "steady" in printed
    assert printed.endswith("False\n")


def test_the_command_runs_it_and_would_backtest_it(python):
    printed = python(
        "import epifda as ef",
        "from epifda._cli.command import main",
        "from epifda._weekly.models import usual_models",
        "main(['forecast', 'simulated', '--model', 'steady'])",
        "print(*usual_models(ef.datasets.simulated()))",
    )
    lines = printed.splitlines()
    assert lines[0].startswith("Steady forecast of cases")
    assert "steady" in lines[-1].split()


def test_the_interface_the_contract_tests_and_storage_know_it(python):
    before = python(
        "import epifda as ef, models",
        "assert 'Steady' in ef.__all__",
        "assert models.MODELS['Steady'] == ef.Steady()",
        "fit = ef.Steady().fit(ef.datasets.simulated(2))",
        "ef.save(fit, 'steady.epifda')",
        "print(fit, fit.forecast(2, seed=1, draws=5).samples)",
    )
    after = python(
        "import epifda as ef",
        "fit = ef.load('steady.epifda')",
        "print(fit, fit.forecast(2, seed=1, draws=5).samples)",
    )
    assert before.startswith("Steady fitted to")
    assert after == before
