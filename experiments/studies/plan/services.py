"""The due list as a workshop uses it: for a fitter, by service, and by vehicle."""

import pandas as pd

_SERVICES = 6


def _names(parts: pd.DataFrame) -> list[str]:
    """The columns that tell a part from the others."""
    named = [name for name in ("vehicle", "position", "serial", "group") if name in parts and parts[name].ne("").any()]
    named = [name for name in named if name != "group" or not parts["group"].equals(parts["position"])]
    return named if set(named) - {"group"} else ["row", *named]


def fitters_list(parts: pd.DataFrame) -> pd.DataFrame:
    """The parts that are overdue or due, soonest first, and of those the likeliest to fail."""
    due = parts[parts["status"] != "later"]
    due = due.sort_values("remaining", kind="stable") if "remaining" in due else due
    due = due.sort_values("chance_if_kept", ascending=False, kind="stable")
    due = due.sort_values([name for name in ("deferred", "for_now", "due_on") if name in due], kind="stable")
    wanted = ["count"] if (parts["count"] > 1).any() else []
    wanted += ["reading", "read_on", "age", "status", "due_on", "service", "service_at", "deferred", "for_now"]
    known = [name for name in wanted if name in parts and parts[name].notna().any()]
    return due[[*_names(parts), *known, *(["due_in"] if "due_on" not in known else [])]].reset_index(drop=True)


def _jobs(parts: pd.DataFrame) -> pd.DataFrame:
    if "service" not in parts:
        return parts[:0].assign(service=0)
    return parts[parts["service"].notna() & ~parts.get("deferred", pd.Series(False, parts.index))]


def by_service(parts: pd.DataFrame) -> pd.DataFrame:
    """How many of the parts that are on now come off at each vehicle's next service, at the one after, and so on."""
    jobs = _jobs(parts).query(f"service <= {_SERVICES}").astype({"service": int})
    counts = jobs.groupby(["service", *(["group"] if "group" in jobs else [])])["count"].sum()
    return counts.rename("parts").reset_index()


def next_visits(parts: pd.DataFrame) -> pd.DataFrame:
    """A row for each vehicle that has a job at its next service."""
    jobs = _jobs(parts).query("service == 1 and vehicle != ''")
    if jobs.empty:
        return pd.DataFrame()
    what = jobs[[name for name in _names(parts) if name != "vehicle"]].astype(str)
    labels = [" ".join(filter(None, row)) or "the part" for row in what.to_numpy().tolist()]
    visits = jobs.assign(jobs=labels).groupby("vehicle", sort=False)
    when = [name for name in ("due_on", "service_at") if name in jobs and jobs[name].notna().any()]
    found = visits[when].first().assign(parts=visits["count"].sum(), jobs=visits["jobs"].agg("; ".join))
    return found.reset_index().sort_values([*when[:1], "vehicle"]).reset_index(drop=True)
