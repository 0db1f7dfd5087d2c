"""The [flow] table, and the [[region]] and [[boundary]] blocks."""

import math
from dataclasses import MISSING, dataclass, fields
from typing import Any

import numpy as np

from vemstokes import plugins
from vemstokes.cli.case.formulas import Formula, Vector, at_time, uses
from vemstokes.cli.case.keys import CONDITIONS, SLIP_KEYS
from vemstokes.cli.case.selections import Selection
from vemstokes.cli.case.tables import Entry
from vemstokes.cli.choices import EQUATIONS
from vemstokes.elements.schemes import SCHEMES
from vemstokes.errors import VemStokesError, suggest
from vemstokes.flow.stress import STRESSES
from vemstokes.polynomials.monomials import MAX_ORDER
from vemstokes.rheology import Carreau, HerschelBulkley, Law, PowerLaw

LAWS: dict[str, type[PowerLaw | Carreau | HerschelBulkley]] = {
    "power-law": PowerLaw,
    "carreau": Carreau,
    "herschel-bulkley": HerschelBulkley,
}


@dataclass(frozen=True)
class CellData:
    """The name of an array in the mesh file, and the key that asks for it."""

    name: str
    origin: str


Layers = tuple[tuple[Selection, Formula | CellData | Law], ...]  # later ones override earlier ones


@dataclass(frozen=True)
class Model:
    """All that the matrix depends on, but for the mesh and the kinds of boundary condition."""

    equations: str
    element: tuple[str, int]
    viscosity: Layers
    drag: Layers
    damp_backflow: Selection | None
    options: dict[str, Any]

    @property
    def has_law(self) -> bool:
        """Whether a viscosity depends on the shear rate."""
        return any(isinstance(value, tuple(LAWS.values())) for _, value in self.viscosity)

    @property
    def is_nonlinear(self) -> bool:
        """Whether the flow needs Newton's method."""
        return self.equations == "navier-stokes" or self.has_law


@dataclass(frozen=True)
class Condition:
    """A [[boundary]] block of a `kind`. The value of slip is its normal velocity."""

    kind: str
    where: Selection
    value: Formula | Vector
    slip_length: Formula = math.inf


def read_model(flow: Entry, regions: Entry, has_heat: bool, time: str) -> Model:
    """Read [flow] and the [[region]] blocks. With heat, a viscosity may depend on T."""
    blocks = [flow.table(), *(each.table() for each in regions.items())]
    for region in blocks[1:]:
        if not region["where"] or not (region["viscosity"] or region["drag"]):
            raise region.error("A region needs a where, and a viscosity or a drag.")
    viscosity = read_layers(blocks, "viscosity", "xyT" if has_heat else "xy")
    drag = read_layers(blocks, "drag", "xy")
    element = flow["element"].choice(plugins.names("subspaces")) if flow["element"] else "NCVEM"
    equations = flow["equations"].choice(EQUATIONS) if flow["equations"] else "stokes"
    for key in ("upwind", "damp_backflow"):
        if flow[key] and equations == "stokes":
            raise flow[key].error('This needs equations = "navier-stokes".')
    return Model(
        equations,
        (element, flow["order"].whole(1, MAX_ORDER) if flow["order"] else 2),
        viscosity,
        drag,
        flow["damp_backflow"].optional(_braked),
        flow.given(
            density=Entry.positive,
            mean_velocity=lambda mean: _mean_velocity(mean.vector(time)),
            upwind=Entry.flag,
            scheme=lambda scheme: scheme.choice(list(SCHEMES)),
            stress=lambda stress: stress.choice(STRESSES),
            solver=lambda solver: solver.choice(plugins.names("solvers")),
            solver_options=Entry.mapping,
        ),
    )


def read_layers(blocks: list[Entry], key: str, variables: str) -> Layers:
    """Read a material's `key` from a table and the region blocks that follow it."""
    given = (block for block in blocks if block[key])
    return tuple((block["where"].selection(), _material(block[key], variables)) for block in given)


def read_condition(block: Entry, time: str) -> Condition:
    """Read a [[boundary]] block. `time` is "t" if its value may depend on that, or else empty."""
    kinds = [kind for kind in CONDITIONS if block.table()[kind]]
    for key in SLIP_KEYS:
        if block[key] and kinds != ["slip"]:
            raise block[key].error("This belongs to a block with slip = true.")
    if len(kinds) != 1:
        found = f", not {' and '.join(kinds)}" if kinds else ""
        raise block.error(f"Give exactly one of {', '.join(CONDITIONS)}{found}.")
    kind, value, where = kinds[0], block[kinds[0]], block["where"].selection()
    if kind == "slip":
        if not value.flag():
            raise value.error("For a wall without slip, write velocity = [0, 0] instead.")
        speed, length = block["normal_velocity"], block["slip_length"]
        return Condition(
            kind,
            where,
            speed.formula("xy" + time) if speed else 0.0,
            length.formula() if length else math.inf,
        )
    if kind in ("velocity", "traction"):
        return Condition(kind, where, value.vector("xy" + time))
    return Condition(kind, where, value.formula(time if kind == "inflow" else "xy" + time))


def _mean_velocity(mean: Vector) -> Any:
    if not any(uses(each, "t") for each in mean):
        return mean
    return lambda t: at_time(mean, t)(np.zeros((2, 1)))[:, 0]


def _braked(entry: Entry) -> Selection | None:
    if isinstance(entry.value, bool):
        return Selection((), entry.key) if entry.value else None
    return entry.selection()


def _material(entry: Entry, variables: str) -> Formula | CellData | Law:
    if not isinstance(entry.value, dict):
        return entry.formula(variables)
    takes_law = entry.key.endswith("viscosity")
    if takes_law and entry["law"]:
        return _law(entry)
    if list(entry.value) != ["cell_data"]:
        law = ', { law = "power-law", ... }' if takes_law else ""
        raise entry.error(
            f'Give a number, a formula{law} or {{ cell_data = "name" }}. Values by region go in '
            "[[region]] blocks."
        )
    return CellData(entry["cell_data"].text(), entry.key)


def _law(entry: Entry) -> Law:
    name = entry["law"].choice(list(LAWS))
    parameters = {each.name: each.default is MISSING for each in fields(LAWS[name])}
    for key in entry.mapping():
        if key not in ("law", *parameters):
            raise entry.error(f"The law {name!r} has no {key!r}. {suggest(key, parameters)}")
    given = {
        key: entry[key].number() for key, is_needed in parameters.items() if is_needed or entry[key]
    }
    try:
        return LAWS[name](**given)
    except VemStokesError as error:
        raise entry.error(str(error)) from None
