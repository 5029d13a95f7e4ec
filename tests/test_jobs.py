"""Flags become a typed job, and a job becomes the same flags again."""

import argparse
import dataclasses
import shlex

import pytest

from epifda._cli.command_line import command_line
from epifda._cli.data_flags import READING
from epifda._cli.parser import parse, parser
from epifda._weekly.job import Job

LINES = [
    "inspect a.csv b.csv --csv --time YEAR WEEK --where A=1 --where A=2 --where B=x",
    "inspect a.csv --as-of none --reporting none --no-day-first --missing=-999",
    "forecast a.csv --seed 0 --no-nowcast --no-track-record --no-progress --wide",
    "forecast 'my file.csv' --thresholds low=1 high=2 --title=-x --exclude 2020 2021",
    "submit hub --id a-b --target one --target two --data x.csv --format parquet",
    "backtest a.csv --models flat stl --peak-bins 0 5.5 --refit 1 --season-start 30",
]
SHORTEST = ["inspect x", "forecast x", "submit x --id a-b", "backtest x"]


@pytest.mark.parametrize("line", LINES)
def test_the_quoted_command_asks_for_the_same_job(line):
    job = parse(shlex.split(line))
    assert parse(shlex.split(command_line(job))[1:]) == job


@pytest.mark.parametrize("line", SHORTEST)
def test_every_flag_has_a_field_with_the_same_default(line):
    flags = vars(parser().parse_args(line.split()))
    job = parse(line.split())
    fields = {field.name for field in dataclasses.fields(job)}
    assert set(flags) - fields == {"command", "file", "more_files", *READING}
    assert command_line(job) == f"epifda {line}"


def test_a_job_made_in_python_has_the_commands_defaults():
    assert parse(["forecast", "x"]) == Job(files=["x"])


def test_a_script_can_still_take_the_flags_for_the_data():
    from epifda.application.arguments import add_data_arguments, load

    own = argparse.ArgumentParser()
    add_data_arguments(own)
    data, columns = load(own.parse_args(["simulated", "--season-start", "20"]))
    assert data.season_start == 20
    assert columns == {}
