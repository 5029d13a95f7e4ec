"""What the command and `ef.report` say, word for word, in many situations.

Each has a file in tests/statements. After changing a rule or a sentence on purpose,
run these tests with EPIFDA_RESTATE=1, and read the files' diff as their signer would.
"""

import base64
import gzip
import html
import json
import os
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda.application.command import main

pytestmark = pytest.mark.filterwarnings("ignore::epifda.EpifdaWarning")
STATEMENTS = Path(__file__).parent / "statements"
THREE = ef.datasets.simulated(8, locations=3)
ONE = THREE.select("Simulated 1")
DECEMBER = THREE.until("2024-12-14")


def table_of(data):
    frame = data.to_frame()[["location", "date", "value"]]
    return frame.rename(columns={"value": "cases"})


def shares():
    return table_of(ONE).assign(visits=10_000)


def months():
    rng = np.random.default_rng(1)
    wave = 60 + 40 * np.cos(2 * np.pi * np.arange(96) / 12)
    counts = rng.poisson(wave[:, None] * [1, 3])
    counts[-1, 0] *= 2
    dates = pd.date_range("2017-01-31", periods=96, freq="ME")
    return table_of(ef.Incidence(counts, dates, ("Coast", "Hills"), "monthly"))


def silent_and_empty():
    values = DECEMBER.values.copy()
    values[-30:, 1] = np.nan
    values[:, 2] = 0
    return table_of(replace(DECEMBER, values=values))


def with_a_leap():
    values = THREE.until("2024-09-14").values.copy()
    values[-1, 2] *= 5
    return table_of(replace(THREE.until("2024-09-14"), values=values))


def winters_only():
    table = table_of(ONE)
    return table[~table.date.dt.isocalendar().week.between(18, 41)]


def late_reports():
    final = table_of(DECEMBER.select("Simulated 1")).dropna()
    shares = np.random.default_rng(1).uniform(0.5, 0.7, len(final))
    first = final.assign(cases=(final.cases * shares).round())
    first["released"] = final.date + pd.Timedelta(days=4)
    final["released"] = final.date + pd.Timedelta(days=11)
    return pd.concat([first, final[:-1]])


COMMANDS = {
    "summer": (table_of(THREE), "--until 2024-08-10"),
    "before_the_onset": (table_of(THREE), "--until 2024-10-26"),
    "rising": (table_of(DECEMBER), ""),
    "rising_two_weeks_shown": (table_of(DECEMBER), "--horizon 2"),
    "after_the_peak": (table_of(THREE), "--until 2025-03-29"),
    "one_place": (table_of(ONE), "--until 2024-11-30 --unit admissions"),
    "one_place_near_its_peak": (table_of(ONE), "--until 2025-02-01 --horizon 1"),
    "percentages": (
        shares(),
        "--until 2024-12-14 --value cases --denominator visits --horizon 4",
    ),
    "own_thresholds": (table_of(DECEMBER), "--thresholds alert=200 surge=600"),
    "three_epidemic_thresholds": (
        table_of(DECEMBER),
        "--thresholds epidemic=100 medium=400 high=900",
    ),
    "months": (months(), ""),
    "short_history": (table_of(DECEMBER.since("2022-07-01")), ""),
    "no_levels": (table_of(DECEMBER.since("2023-07-01")), "--model flat"),
    "a_signal": (with_a_leap(), ""),
    "winters_only": (winters_only(), "--until 2025-04-26"),
    "silent_and_empty_places": (silent_and_empty(), ""),
    "late_reports": (late_reports(), "--as-of released --nowcast"),
    "total": (table_of(DECEMBER), "--total All"),
}


def text_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())


def statements_on(path):
    """A page's opening sentences, its table of places, and each place's sentences."""
    page = Path(path).read_text(encoding="utf-8")
    top = page[page.index('id="signals"') : page.index('class="verdict caution')]
    table = re.search(r'<table id="places">.*?</table>', page, re.S)[0]
    packed = re.search(r'<script id="payload"[^>]*>([^<]+)', page)[1]
    payload = json.loads(gzip.decompress(base64.b64decode(packed)))

    lines = [
        "# The page",
        *map(text_of, re.findall(r"<p\b[^>]*>(.*?)</p>", top, re.S)),
        "",
    ]
    for row in re.findall(r"<tr.*?</tr>", table, re.S):
        cells = re.findall(r"<t[hd]\b.*?</t[hd]>", row, re.S)
        lines.append(" | ".join(filter(None, map(text_of, cells))))
    for name, sentences in zip(payload["names"], payload["words"]):
        lines += ["", f"## {name}", *sentences]
    return "\n".join(lines)


def assert_as_pinned(name, *parts):
    said = "\n\n".join(part.strip() for part in parts) + "\n"
    path = STATEMENTS / f"{name}.txt"
    if os.environ.get("EPIFDA_RESTATE"):
        path.write_text(said, encoding="utf-8")
    assert said == path.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", COMMANDS)
def test_what_the_command_says(name, tmp_path, monkeypatch, capsys):
    table, flags = COMMANDS[name]
    monkeypatch.chdir(tmp_path)
    table.to_csv("cases.csv", index=False)
    usual = "cases.csv --model lastseason --draws 400 --no-track-record --out out"
    assert main(shlex.split(f"forecast {usual} {flags}")) == 0

    printed = capsys.readouterr().out.partition("\nWrote ")[0]
    summary = pd.read_csv("out/summary.csv").to_csv(index=False, float_format="%.4g")
    assert_as_pinned(
        name,
        f"# The terminal\n{printed}",
        statements_on("out/report.html"),
        f"# summary.csv\n{summary}",
    )


@pytest.mark.parametrize(
    ("name", "horizon"), [("python", None), ("python_two_weeks", 2)]
)
def test_what_a_report_from_python_says(name, horizon, tmp_path):
    forecast = ef.LastSeason().fit(DECEMBER, seed=1).forecast(horizon, 1, draws=400)
    path = ef.report(forecast, tmp_path / "report.html", track_record=False)
    assert_as_pinned(name, statements_on(path))
