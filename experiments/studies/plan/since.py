"""An earlier plan, held against what the record shows since."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.fitting.product_limit import Interval
from experiments.inputs.documents import read_document, require_format
from experiments.inputs.scenario import Scenario
from experiments.records.cells.dates import date_of, day_of
from experiments.records.history import History
from experiments.records.vocabulary import BLANK, State
from experiments.report.brief import brief
from experiments.report.formatting import counted, some_of
from experiments.studies.forecast.happened import Totals, between, endings, places, spent, totals_of
from experiments.studies.forecast.years import TRACKED
from experiments.studies.plan.period import Period


@dataclass(frozen=True)
class Compared:
    """A forecast with its 95% range, and what `happened`."""

    expected: float
    low: float
    high: float
    happened: float

    @property
    def holds(self) -> bool:
        return self.low <= self.happened <= self.high


@brief
@dataclass(frozen=True, eq=False)
class Since:
    """`compared` has the failures, the planned removals and the spend, from the day `start` for so many `days`, or with
    no dates for this `share` of the earlier period. `earlier` is that plan, as it is kept."""

    start: str | None
    days: int | None
    share: float
    compared: dict[str, Compared]
    not_done: pd.DataFrame
    changes: list[dict[str, Any]]
    notes: list[str]
    earlier: dict[str, Any] = field(repr=False)
    under_today: Compared | None = None
    """The failures that it forecast for today's rule."""

    @property
    def was_followed(self) -> bool:
        return self.compared["planned"].happened >= self.compared["planned"].low

    def to_dict(self) -> dict[str, Any]:
        own = {
            name: getattr(self, name) for name in ("start", "days", "share", "changes", "was_followed", "under_today")
        }
        others = {"removals": self.compared["planned"], "spend": self.compared.get("spend")}
        jobs = {"not_done": self.not_done.to_dict("records"), "earlier": self.earlier["forecast"]}
        return vars(self.compared["failures"]) | others | own | jobs

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [{"figure": name} | vars(compared) for name, compared in self.compared.items()]
        return {"since": pd.DataFrame(rows), "not_done": self.not_done}


def name_of(kept: Mapping[str, Any]) -> str:
    """The record's last date, or else a mark of how far it went."""
    forecast = kept["forecast"]
    return forecast["as_of"] or f"undated-{hashlib.sha256(json.dumps(forecast['record']).encode()).hexdigest()[:8]}"


def earlier_plan(path: Path, history: History, window: Period) -> dict[str, Any]:
    """From a results.json, its folder or a kept forecast. Of a folder's, the last that the record has gone beyond."""
    folder = path if path.is_dir() else path.parent if path.name == "results.json" else None
    paths = [path / "results.json"] if path.is_dir() else [path]
    older = sorted(folder.glob("forecasts/*.json")) if folder else []
    paths, found, faults = [path for path in paths if path.exists() or not older] + older, [], []
    for candidate in paths:
        try:
            found.append(_as_kept(read_document(candidate), history, window))
        except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
            known = str(error).removeprefix(f"{candidate}: ") if isinstance(error, InputError) else ""
            faults.append(f"--since {candidate}: {known or 'this is not what `plan` or `run` wrote on a record'}")
    if not found:
        raise InputError(faults[0])
    if not (past := [forecast for forecast in found if _elapsed(forecast, history, window) > 0]):
        ends = f", which ends on {window.as_of}," if window.as_of else ""
        raise InputError(f"--since {path}: the record{ends} goes no further than that plan's did; give a newer one")
    return min(past, key=lambda forecast: _elapsed(forecast, history, window))


def _as_kept(document: dict[str, Any], history: History, window: Period) -> dict[str, Any]:
    require_format(document["format"])
    own = document.get("plan") or document
    parts = pd.DataFrame(own["parts"], columns=None if own["parts"] else ["vehicle", "position", "status"])
    forecast = own.get("forecast") or _migrated(document, parts, history, window)
    unit = document["scenario"].get("unit")
    if unit and history.unit and unit != history.unit:
        raise InputError(f"that plan is in {unit}, and this one in {history.unit}")
    for track in forecast["tracks"]:
        _ = [Interval(**step["failures"]) for step in track["steps"]]
    _ = Totals(**forecast["record"]), forecast["as_of"] and day_of(forecast["as_of"], "its date")
    due = [part for part in own["parts"] if part["status"] != "later"]
    seats = own.get("places") or parts[["vehicle", "position"]].drop_duplicates().to_numpy().tolist()
    kept = {"format": document["format"], "command": "plan", "scenario": document["scenario"]}
    return kept | {"forecast": forecast, "parts": due, "places": seats}


def _migrated(document: dict[str, Any], parts: pd.DataFrame, history: History, window: Period) -> dict[str, Any]:
    """Results with no `forecast` hold no date. It is taken as that on which the record had as many endings as then."""
    then, failures, spares = document["history"], document["failures"], document["spares"]
    days, ended = endings(history)["ended_on"].sort_values().dropna(), then["failures"] + then["removed_unfailed"]
    stated = document["scenario"].get("history", {}).get("as_of")
    day = day_of(stated, "its date") if stated else days.iloc[ended - 1] if 0 < ended <= len(days) else math.nan
    use, planned = float(parts["count"] @ parts["period"]), max(spares["estimate"] - failures["estimate"], 0)
    unsure = {"low": max(spares["low"] - failures["high"], 0), "high": max(spares["high"] - failures["low"], 0)}
    step = {"failures": failures, "planned": {"estimate": planned} | unsure}
    pace = (window.length or math.nan) / window.days if window.length else history.table.pipe(_pace)
    groups = {group["group"]: group["result"] for group in document.get("groups", []) if group["result"]}
    return {
        "as_of": date_of(day) if math.isfinite(day) else None,
        "use": use,
        "tracks": [{"days": use / parts["count"].sum() / pace if pace > 0 else None, "steps": [step]}],
        "record": {"failures": then["failures"], "planned": then["removed_unfailed"], "use": None},
        "rules": {name: {"policy": result["policy"]} for name, result in (groups or {"": document}).items()},
    }


def _pace(table: pd.DataFrame) -> float:
    days = (table["ended_on"] - table["watched_on"]).sum()
    return float((table["age"] - table["entry"]).sum() / days) if days else math.nan


def _is_dated(earlier: dict[str, Any], history: History, window: Period) -> bool:
    forecast = earlier["forecast"]
    return bool(forecast["as_of"] and forecast["tracks"][0]["days"] and window.as_of and history.is_dated)


def _elapsed(earlier: dict[str, Any], history: History, window: Period) -> float:
    """In periods of that plan."""
    forecast, now = earlier["forecast"], totals_of(history)
    if _is_dated(earlier, history, window):
        return float((math.floor(window.today) - day_of(forecast["as_of"], "")) / forecast["tracks"][0]["days"])
    if (then := forecast["record"])["use"] is None:
        return float(now.failures + now.planned > then["failures"] + then["planned"])
    return float(round((now.use - then["use"]) / forecast["use"], 6))


def _so_far(steps: list[dict[str, Any]], name: str, share: float) -> tuple[float, float, float]:
    """Between two steps all is even. Before the first, chance counts for more."""
    marks = np.arange(len(steps) + 1) / len(steps)
    rows = np.array([[0.0] * 3, *([step[name][key] for key in ("estimate", "low", "high")] for step in steps)])
    mean, low, high = (float(np.interp(share, marks, column)) * max(share, 1) for column in rows.T)
    widening = 1 / math.sqrt(min(share / marks[1], 1))
    low, high = max(mean - (mean - low) * widening, 0), mean + (high - mean) * widening
    return (mean, low, high) if name == "spend" else (mean, math.floor(low + 1e-6), math.ceil(high - 1e-6))


def held_against(
    earlier: dict[str, Any], history: History, parts: pd.DataFrame, window: Period, changes: list[dict[str, Any]]
) -> Since:
    """`parts` are those that are running now."""
    forecast, notes = earlier["forecast"], []
    seats = pd.DataFrame(earlier["places"], columns=["vehicle", "position"])
    prices, share, days = Scenario(**earlier["scenario"] | {"history": {}}), _elapsed(earlier, history, window), None
    track = forecast["tracks"][0]
    if _is_dated(earlier, history, window):
        start, passed = day_of(forecast["as_of"], ""), share * track["days"]
        track = next((kept for kept in forecast["tracks"] if passed <= 1.1 * kept["days"]), None)
        track = track or max(forecast["tracks"], key=lambda kept: kept["days"])
        days = round(min(passed, track["days"]))
        share = 1.0 if passed >= track["days"] - 0.5 else days / track["days"]
        ended = between(history, start + 0.999, start + 0.999 + days, seats)
        ended = ended[ended["group"] != BLANK] if history.has_groups and BLANK not in forecast["rules"] else ended
        happened = spent(ended, prices, history)
        notes += _on_the_fleet(seats, parts)
        before, then = (
            round(between(history, -math.inf, start + 0.999)["failures"].sum()),
            forecast["record"]["failures"],
        )
        if abs(before - then) > 1 + 0.02 * then:
            notes.append(
                f"Up to {forecast['as_of']} this record shows {counted(before, 'failure')}, and the earlier one showed "
                f"{then:,}. Rows were dropped or added, or it is of another fleet."
            )
    else:
        happened = totals_of(history) - Totals(**forecast["record"] | {"use": 0.0})
        if min(happened.failures, happened.planned) < 0:
            raise InputError(
                "--since: this record holds fewer failures or removals than that plan's did, so it is another"
            )
        whole = spent(endings(history), prices, history)
        a_job = {name: getattr(whole, f"on_{name}") / max(getattr(whole, name), 1) for name in ("failures", "planned")}
        happened = Totals(
            happened.failures, happened.planned, 0.0, 0.0, *(getattr(happened, name) * a_job[name] for name in a_job)
        )
        notes.append("With no dates to go by, what happened is all that the record has gained since the earlier plan.")
    compared = {
        name: Compared(*_so_far(track["steps"], name, share), getattr(happened, name))
        for name in TRACKED
        if name in track["steps"][0]
    }
    steps = forecast.get("under_today") if track is not forecast["tracks"][0] or track["days"] == 365 else None
    usual = Compared(*_so_far(steps, "failures", share), happened.failures) if steps else None
    not_done = _not_done(pd.DataFrame(earlier["parts"]), parts, history, forecast["as_of"])
    return Since(forecast["as_of"] if days else None, days, share, compared, not_done, changes, notes, earlier, usual)


def _on_the_fleet(then: pd.DataFrame, now: pd.DataFrame) -> list[str]:
    before, after = set(then["vehicle"]), set(now["vehicle"])
    said = {"The earlier plan did not have {}, so what happened there is left out.": after - before}
    said["The earlier plan counted on {}, which the record no longer shows as running."] = before - after
    return [
        text.format(f"{counted(len(names), 'vehicle')} ({some_of(sorted(names), 6)})")
        for text, names in said.items()
        if names
    ]


def _not_done(then: pd.DataFrame, now: pd.DataFrame, history: History, as_of: str | None) -> pd.DataFrame:
    """The jobs whose time has come, and whose part is still on."""
    if then.empty:
        return pd.DataFrame()
    then = then[~then["deferred"].astype(bool)] if "deferred" in then else then
    keys = [name for name in ("vehicle", "position", "serial", "group") if name in then and name in now]
    if then["vehicle"].eq("").all() and "serial" not in keys:
        keys.append("row")
    table = history.table[history.table["state"].isin([State.RUNNING, State.UNFAILED])]
    if as_of and history.is_dated and "serial" not in keys:
        now = now[now["row"].isin(table["row"][table["watched_on"] <= day_of(as_of, "") + 0.999])]
        now = now[places(now).isin(places(table[table["watched_on"] <= day_of(as_of, "") + 0.999]))]
    ranked = (parts.sort_values("age", ascending=False) for parts in (then, now))
    old, new = (group.assign(rank=group.groupby(keys).cumcount()) for group in ranked)
    both = old[[*keys, "rank", "age", "due_in", *(["due_on"] if "due_on" in old else [])]].merge(
        new[[*keys, "rank", "age", "count"]], on=[*keys, "rank"], suffixes=("_then", "")
    )
    if "due_on" in both and both["due_on"].notna().all() and history.is_dated:
        is_late = both["due_on"] < date_of(history.table["ended_on"].max())
    else:
        is_late = both["age"] > both["age_then"] + both["due_in"].clip(lower=0)
    late = both[is_late & (both["age"] >= 0.9 * both["age_then"])].drop(columns=["rank", "age_then", "due_in"])
    return late.drop(columns=[name for name in keys if late[name].eq("").all()]).reset_index(drop=True)
