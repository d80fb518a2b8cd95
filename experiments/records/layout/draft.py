"""A layout while it is worked out.

Whatever is proved or guessed is applied as the options that would state it. So the reading that is taken is always
one that the user can ask for.
"""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from analytic.errors import unknown
from analytic.numerics import Array
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.column import Coded, Column
from experiments.records.cells.table import Table
from experiments.records.joining import row_of
from experiments.records.labels import tidied
from experiments.records.layout.layout import Basis, Choice, Doubt, Failures, Filter, Layout, Shape, are_beside, passing
from experiments.records.vocabulary import ROLES, State, folded, suggests, word_of

SEVERAL_COLUMNS = ("failure_ages", "survivor_ages", "wear")


class Draft:
    def __init__(self, table: Table, options: ReadingOptions) -> None:
        self.table, self.stated, self.settings = table, options, ReadingOptions()
        self.shape = Shape.TABLE
        self.roles: dict[str, tuple[int, ...]] = {}
        self.meanings: dict[str, dict[str, State]] = {}
        self.replaced_means = State.FAILED
        self.decimals: dict[int, str] = {}
        self.filters: tuple[Filter, ...] = ()
        self.fills_down = False
        self.ages: Array | None = None
        self.unit: str | None = None
        self.failures: Failures | None = None
        self.by: int | None = None
        self.covariates: tuple[int, ...] = ()
        self.aside: set[int] = set()
        self.basis: dict[str, Basis] = {}
        self.doubts: list[Doubt] = []
        self.notes: list[str] = []
        self.mended: list[tuple[int, Array, Array | float]] = []
        self.doubted: dict[tuple[int, int], str] = {}
        self.impossible, self.is_crowded = 0.0, False
        self._apply(options.model_dump(exclude_defaults=True), Basis.STATED)

    def prove(self, **options: Any) -> None:
        self._apply(options, Basis.PROVED)

    def guess(self, text: str, *choices: Choice, blocks: bool = False) -> None:
        self.doubts.append(Doubt(text, choices, blocks))
        self._apply(choices[0].options, Basis.GUESSED)

    def assign(self, role: str, *places: int) -> None:
        """Gives columns a role on the file's own evidence."""
        self._assign(role, places, Basis.PROVED)

    def move(self, role: str, to: str) -> None:
        if role in self.roles and self.is_open(to):
            self._assign(to, self.roles.pop(role), self.basis.pop(f"columns.{role}"))

    def drop(self, *roles: str) -> None:
        for role in roles:
            self.roles.pop(role, None)

    def has(self, *roles: str) -> bool:
        return all(role in self.roles for role in roles)

    def has_any(self, *roles: str) -> bool:
        return any(role in self.roles for role in roles)

    def is_open(self, role: str) -> bool:
        """Whether the role has no column, and nobody said that it should have none."""
        return role not in self.roles and role not in self.settings.columns

    def is_stated(self, role: str) -> bool:
        return role in self.stated.columns

    def column(self, role: str) -> Column:
        return self.table.columns[self.roles[role][0]]

    def header(self, role: str) -> str:
        return self.column(role).header

    def name(self, role: str) -> str:
        """The role's column, as an option names it."""
        return self.table.name(self.roles[role][0])

    def spare(self, *hints: str) -> Iterator[tuple[int, Column]]:
        """The columns that hold something and have no role; with `hints`, those whose header suggests one."""
        taken = {place for places in self.roles.values() for place in places} | self.aside
        for place, column in self.table.occupied:
            if place not in taken and (not hints or suggests(column.header, *hints)):
                yield place, column

    @property
    def kept(self) -> Array:
        """The rows whose values must be understood."""
        return passing(self.table, self.filters, "rows", "vehicles") & ~are_beside(self.table, self.shape)

    def numbers(self, column: Column) -> Array:
        """Those of the kept rows, by the likelier decimal mark, as evidence."""
        shown = column.decimal_marks
        return column.numbers(self.settings.decimal or ("," if "," in shown and "." not in shown else ".")).values[
            self.kept
        ]

    def days(self, column: Column) -> Array:
        order = self.settings.dates or ("mdy" if "mdy" in column.date_orders else "dmy")
        days = column.days(order)[self.kept]
        return np.where(np.isfinite(days), days, np.nan)

    def labels(self, role: str) -> Coded:
        return tidied(self.column(role).labels, role, self.fills_down, self.settings.spellings)

    def row(self, index: int, role: str) -> int:
        return row_of(self.table, index, self.roles[role][0])

    def freeze(self) -> Layout:
        meanings = {role: MappingProxyType(dict(table)) for role, table in self.meanings.items()}
        basis = {
            key: basis
            for key, basis in self.basis.items()
            if not key.startswith("columns.") or key.removeprefix("columns.") in self.roles
        }
        of_roles = [proof for key, proof in basis.items() if key.startswith("columns.") or key == "ages"]
        surest = Basis.STATED if set(of_roles) == {Basis.STATED} else Basis.PROVED
        return Layout(
            self.shape,
            MappingProxyType(dict(self.roles)),
            MappingProxyType(meanings),
            self.replaced_means,
            MappingProxyType(dict(self.decimals)),
            self.settings,
            self.filters,
            self.fills_down,
            self.ages,
            self.unit,
            self.failures,
            MappingProxyType({"shape": Basis.GUESSED if Basis.GUESSED in of_roles else surest} | basis),
            tuple(self.doubts),
            tuple(self.notes),
            self.by,
            self.covariates,
            tuple(self.mended),
            self.impossible,
            MappingProxyType(self.doubted),
        )

    def _apply(self, options: Mapping[str, Any], basis: Basis) -> None:
        self.settings = self.settings.with_answer(options)
        for key, value in options.items():
            if key == "columns":
                for role in value:
                    self._name_columns(role, basis)
            elif key in ("failed", "removed", "running", "means"):
                self.basis |= {f"means.{word_of(cell)}": basis for cell in value}
            elif key == "where":
                others = (condition for condition in self.filters if condition.name not in value)
                self.filters = (*others, *(self._filter(name, self.settings.where[name]) for name in value))
            else:
                self.basis[key] = basis

    def _name_columns(self, role: str, basis: Basis) -> None:
        if role not in ROLES:
            raise self.table.error(str(unknown("role in --column ROLE=NAME:", role, ROLES)))
        names = [name for name in self.settings.columns_by_role[role] if folded(name) != "none"]
        places = tuple(dict.fromkeys(map(self.table.find, names if role in SEVERAL_COLUMNS else names[-1:])))
        self._assign(role, places, basis)

    def _assign(self, role: str, places: tuple[int, ...], basis: Basis) -> None:
        self.drop(role, *(other for other, own in self.roles.items() if own == places and self._yields(other)))
        if places:
            self.roles[role], self.basis[f"columns.{role}"] = places, basis

    def _yields(self, role: str) -> bool:
        return role not in self.settings.columns

    def _filter(self, name: str, wanted: tuple[str, ...]) -> Filter:
        for header in (column.header for column in self.table.columns if "=" in column.header):
            if all(folded(f"{name}={text}").startswith(folded(header)) for text in wanted):  # it was split too early
                wanted = tuple(f"{name}={text}"[len(header) :].lstrip(" =") for text in wanted)
                name = header
        found = Filter(name, self.table.find(name), wanted)
        column = self.table.columns[found.column]
        if not column.matching(wanted).any():
            held = ", ".join(repr(str(value)[:40]) for value in list(dict.fromkeys(column.sample))[:10])
            asked = " or ".join(name.replace("~", "~ ", 1) if found.searches else f"= {name}" for name in wanted)
            raise self.table.error(f"no row has {name} {asked}; that column holds {held}")
        return found
