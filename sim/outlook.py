"""The coming periods played out under any policy, for parts of known ages that share no depot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from analytic.lifetimes import Lifetime
from analytic.numerics import Array, quiet
from analytic.objective import Objective
from analytic.retreading import Retreading
from sim.policies import Part, Policy, Repair

_ON_TIME = 1e-9
STEPS = 12


@dataclass(frozen=True, eq=False)
class Running:
    """An element for each part.

    virtual: the age that its repairs have left. pace: its use in a period. odometer: its vehicle's, or NaN.
    later: by how much its own planned age lies past the policy's. stretch: of its life and its successors'.
    wear_lives: equally likely values of its own wear life, if it was read. read_as: scales what its gauge shows.
    tread: how often its casing has been retreaded. held: the use for which planned work at its place is put off.
    """

    age: Array
    virtual: Array
    pace: Array
    odometer: Array
    vehicle: Array
    position: Array
    later: Array
    stretch: Array
    wear_lives: Array
    read_as: Array
    tread: Array
    held: Array

    def take(self, chosen: Array) -> "Running":
        return Running(*(getattr(self, entry.name)[chosen] for entry in fields(self)))


def due_at(policy: Policy, part: Part, later: Array, odometer: Array) -> Array:
    """A rule that does not read the part waits for the next of its stops, however late the part is."""
    due = policy.due(Part(part.fitted + np.nan_to_num(later, posinf=0), part.position, part.wear_life, part.chance))
    due = np.where(later == np.inf, np.inf, due)
    if policy.period and not policy.reads_wear:
        return np.maximum(due, np.ceil(odometer / policy.period - _ON_TIME) * policy.period)
    return due


@dataclass(frozen=True, eq=False)
class Played:
    """Each has a row for each draw.

    totals: by period, the planned replacements, the failures, the retreads fitted, and each objective's charges.
    present: each objective's present value, if the periods are years.
    track: by each of the first period's STEPS, the planned replacements, the failures and the last objective's charges.
    used: all the use, with that of each part divided by its stretch.
    """

    totals: Array
    present: Array
    track: Array
    used: Array


@quiet
def play(
    lifetimes: Sequence[Lifetime],
    repair: tuple[float, bool],
    objectives: Sequence[Objective],
    parts: Running,
    policy: Policy,
    periods: int,
    draws: int,
    rng: np.random.Generator,
    most_steps: int,
    casing: Retreading | None = None,
    last_lives: int | None = None,
    is_open_ended: bool = False,
) -> Played:
    """Inspections are left out. A casing's retreads follow it at its position.

    The draws are shared evenly among the `lifetimes`.
    `repair` is the share of the age that one leaves, and whether that is of the whole age.

    A period ends after `most_steps`, as some lifetimes fail without end. From the period `last_lives` on, a place is
    followed only until it gets a new part. If it `is_open_ended`, one more period lasts until all have.
    """
    q, of_whole_age = repair
    size, repairs, joins = len(parts.age), isinstance(policy, Repair), type(policy).joins_stop is not Policy.joins_stop
    draw, own = np.repeat(np.arange(draws), size), np.tile(np.arange(size), draws)
    dated, vehicles = [replace(objective, usage_a_year=1.0) for objective in objectives], int(parts.vehicle.max()) + 1
    is_shared = joins or bool(policy.period and any(objective.visit for objective in dated))
    vehicle, pace, stretch = draw * vehicles + parts.vehicle[own], parts.pace[own], parts.stretch[own]
    stopping = vehicle if is_shared else np.arange(len(own))
    start = np.zeros(len(own))
    if policy.period:  # a gauge is read at times that the odometer does not tell
        unknown = (rng.random(draws * vehicles)[vehicle] + np.ceil(parts.age.max() / policy.period)) * policy.period
        start = np.where(np.isnan(parts.odometer[own]) | policy.reads_wear, unknown, parts.odometer[own])
    odometer, fitted, virtual = start.copy(), start - parts.age[own], parts.virtual[own]
    tread, factor = parts.tread[own], casing.life_factor if casing else 1.0
    scale = stretch * np.where(tread, factor, 1)

    def sampled(on: Array, ages: Array, draw_lives: Callable[[Lifetime, Array], Sequence[Array]]) -> Array:
        """`on` is in rising order, so each lifetime has a stretch of it."""
        edges = np.searchsorted(draw[on] * len(lifetimes) // draws, np.arange(len(lifetimes) + 1)).tolist()
        stretches = zip(lifetimes, edges, edges[1:], strict=False)
        return np.hstack(
            [draw_lives(lifetime, ages[first:last]) for lifetime, first, last in stretches if last > first]
            or [[np.zeros(0)] * 2]
        )

    def with_wear(lifetime: Lifetime, ages: Array) -> Sequence[Array]:
        return lifetime.sample_with_wear(rng, ages.shape, ages)

    def suddenly(lifetime: Lifetime, ages: Array) -> Sequence[Array]:
        modes = (lifetime.modes[name] for name in getattr(lifetime, "sudden", ()))  # type: ignore[attr-defined]
        return [np.min([np.full(len(ages), np.inf), *(mode.sample(rng, ages.shape, ages) for mode in modes)], axis=0)]

    everyone = np.arange(len(own))
    if parts.wear_lives.size:
        wear = parts.wear_lives[own, rng.integers(parts.wear_lives.shape[1], size=len(own))]
        life = np.minimum(wear, sampled(everyone, virtual, suddenly)[0])
    else:
        life, wear = scale * sampled(everyone, virtual / scale, with_wear)
    fails, chance, due = odometer + life - virtual, np.empty(len(own)), np.empty(len(own))
    wear, fails_at = wear * parts.read_as[own], life.copy()
    resumed = np.where(parts.held[own] > 0, start + parts.held[own] * (1 + 1e-6), -np.inf)
    resumed = np.ceil(resumed / policy.period) * policy.period if policy.period else resumed

    def part_at(on: Array) -> Part:
        return Part(fitted[on], parts.position[own[on]], wear[on], chance[on])

    def fit(on: Array, tries: int) -> None:
        """A part that is still on has had the luck for that, if luck plays a part."""
        for _ in range(tries):
            chance[on] = rng.random(len(on))
            due[on] = due_at(policy, part_at(on), parts.later[own[on]], odometer[on])
            late = due[on] < odometer[on]
            due[on], on = np.maximum(due[on], resumed[on]), on[late]

    fit(everyone, 30 if policy.reads_wear and not policy.period else 1)
    found = np.zeros((draws, periods + is_open_ended, 3 + len(dated)))
    present, track, followed = np.zeros((draws, len(dated))), np.zeros((draws * STEPS, 3)), np.ones(len(own), bool)
    for period in range(found.shape[1]):
        on, last = np.flatnonzero(followed), period + 1 if period < periods else np.inf
        for _ in range(most_steps * (size // vehicles + 1 if is_shared else 1)):
            end = stop = np.maximum(np.minimum(fails[on], due[on]), odometer[on])
            if is_shared:
                np.minimum.at(first := np.full(draws * vehicles, np.inf), stopping[on], end)
                stop = first[stopping[on]]
            now, then = ((values - start[on]) / pace[on] for values in (odometer[on], stop))
            stops, then = then <= last + _ON_TIME, np.minimum(then, last)
            reached = np.where(stops, stop, start[on] + last * pace[on])
            off = stops & ((end <= stop) | (joins and policy.joins_stop(part_at(on), stop) & (stop >= resumed[on])))
            failed, ended, goes_on = off & (fails[on] <= stop) & (fails[on] <= due[on]), on[off], np.zeros_like(off)
            rolling = np.where(tread[on], casing.use_factor, 1.0) if casing else 1.0
            if casing:
                ages, luck = reached[off] - fitted[ended], rng.random(len(ended))
                goes_on[off] = casing.goes_on(tread[ended], ages, failed[off], luck)
                tread[ended] = (tread[ended] + 1) * goes_on[off]
            columns, paid = [off & ~failed, failed, goes_on], np.zeros(len(on))
            sharing = np.bincount(stopping[on], off)[stopping[on]].clip(1) if is_shared and dated else 1.0
            for place, charges in enumerate(dated):
                price = charges.repair_price if repairs else charges.replacement + charges.failure
                paid = charges.replacement * columns[0] + price * failed + charges.visit * off / sharing
                paid += (charges.retread_price - charges.replacement) * goes_on
                use = 0.0
                if charges.drifts or charges.use:
                    total = charges.use_phase.total
                    use = rolling * (total(reached - fitted[on]) - total(odometer[on] - fitted[on]))
                if charges.discount_rate:
                    spread = np.nan_to_num((charges.annuity(then) - charges.annuity(now)) / (then - now))
                    present[:, place] += np.bincount(draw[on], paid * charges.worth(then) + use * spread, draws)
                columns.append(paid + use)
            found[:, period] += np.column_stack([np.bincount(draw[on], column, draws) for column in columns])
            if not period:
                cell = draw[ended] * STEPS + np.clip(np.ceil(then[off] * STEPS - 1e-6) - 1, 0, STEPS - 1).astype(int)
                track += np.column_stack(
                    [np.bincount(cell, values[off], len(track)) for values in (*columns[:2], paid)]
                )
            odometer[on] = reached
            new = on[off & ~(failed & repairs)]
            followed[new] = last_lives is None or period < last_lives
            if not len(on := on[stops & followed[on]]):
                break
            fitted[new], scale = odometer[new], stretch[ended] * np.where(tread[ended], factor, 1)
            left = q * np.where(
                of_whole_age & (fitted[ended] < odometer[ended]), fails_at[ended], odometer[ended] - fitted[ended]
            )
            life, worn = scale * sampled(ended, left / scale, with_wear)
            fails[ended], wear[ended] = odometer[ended] + np.maximum(life - left, 0), worn
            fails_at[ended] = life
            fit(new, 1)
    present = np.where([bool(objective.discount_rate) for objective in dated], present, found[:, :, 3:].sum(axis=1))
    used = np.bincount(draw, (odometer - start) / stretch, draws)
    return Played(found, present, track.reshape(draws, STEPS, 3).cumsum(axis=1), used)
