"""A second, slow reading of the hubverse's rules, which shares no code with epifda."""

import csv
import itertools
import json
import math
from collections import defaultdict
from pathlib import Path

import pandas as pd
from hubdata import connect_hub

OUTPUT = ("output_type", "output_type_id", "value")
DATES = ("target_end_date", "target_date")


def listed(rule, halves=("required", "optional")):
    values = [value for half in halves for value in rule.get(half) or []]
    return [str(value) for value in values if value != "NA"]


def rows_of(path):
    """Each row as a dict of text, with "" for an empty cell."""
    if path.suffix == ".parquet":
        table = pd.read_parquet(path).astype(object)
        rows = table.where(table.notna(), "").map(str).to_dict("records")
    else:
        with path.open(newline="") as file:
            rows = list(csv.DictReader(file))
    return [{k: "" if v == "NA" else v for k, v in row.items()} for row in rows]


def check_forecast(kind, rules, rows):
    """The rows of one kind of output that agree in every task column."""
    ids = [row["output_type_id"] for row in rows]
    values = [float(row["value"]) for row in rows]
    limits = rules.get("value", {})
    assert len(set(ids)) == len(ids)
    assert all(math.isfinite(value) for value in values)
    assert limits.get("minimum", -math.inf) <= min(values)
    assert max(values) <= limits.get("maximum", math.inf)
    if limits.get("type") == "integer":
        assert all(value.is_integer() for value in values)
    if kind == "sample":
        sampling = rules["output_type_id_params"]
        assert sampling["min_samples_per_task"] <= len(ids)
        assert len(ids) <= sampling["max_samples_per_task"]
        assert all(0 < len(id_) <= sampling.get("max_length", 99) for id_ in ids)
        return
    assert set(ids) == set(listed(rules["output_type_id"]) or [""])
    if kind == "pmf":
        assert abs(sum(values) - 1) < 1e-9
    if kind in ("quantile", "cdf"):
        in_order = [value for _, value in sorted(zip(map(float, ids), values))]
        assert in_order == sorted(in_order)


def check_samples(task, rows):
    """Each sample is one value of every compound column, and spans all the others."""
    compound = task["output_type"]["sample"]["output_type_id_params"].get(
        "compound_taskid_set"
    )
    if compound is None:
        return
    spanned = [name for name in task["task_ids"] if name not in compound]
    samples = defaultdict(list)
    for row in rows:
        samples[row["output_type_id"]].append(row)
    everything = {tuple(row[name] for name in spanned) for row in rows}
    for sample in samples.values():
        assert len({tuple(row[name] for name in compound) for row in sample}) == 1
        assert {tuple(row[name] for name in spanned) for row in sample} == everything


def check_task(task, rows):
    columns = task["task_ids"]
    forecasts = defaultdict(lambda: defaultdict(list))
    for row in rows:
        key = tuple(row[name] for name in columns if name not in DATES)
        forecasts[key][row["output_type"]].append(row)
    required = [listed(r, ["required"]) for n, r in columns.items() if n not in DATES]
    for key, by_kind in forecasts.items():
        owed = [[cell, *values] for cell, values in zip(key, required)]
        assert set(itertools.product(*owed)) <= set(forecasts)
        for kind, rules in task["output_type"].items():
            assert kind in by_kind or not rules.get("is_required")
            if kind in by_kind:
                check_forecast(kind, rules, by_kind[kind])
    samples = [row for row in rows if row["output_type"] == "sample"]
    if samples:
        check_samples(task, samples)


def checked(hub, path):
    """Assert that a file in a hub's archive is valid, and return what hubdata reads."""
    config = json.loads(Path(hub, "hub-config", "tasks.json").read_bytes())
    rows = rows_of(path)
    placed = 0
    for group in config["rounds"]:
        if group["round_id_from_variable"]:
            (round_id,) = {row[group["round_id"]] for row in rows}
        else:
            round_id = group["round_id"]
        assert path.stem == f"{round_id}-{path.parent.name}"
        for task in group["model_tasks"]:
            assert set(rows[0]) == {*task["task_ids"], *OUTPUT}
            cells = {n: set(listed(r) or [""]) for n, r in task["task_ids"].items()}
            cells["output_type"] = set(task["output_type"])
            own = [row for row in rows if all(row[n] in cells[n] for n in cells)]
            check_task(task, own)
            placed += len(own)
    assert placed == len(rows)

    table = connect_hub(Path(hub)).get_dataset().to_table().to_pandas()
    table = table[table.model_id == path.parent.name]
    assert len(table) == len(rows)
    return table
