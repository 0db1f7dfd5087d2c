"""The timed flows in NGSolve, by the fastest methods that we know for it."""

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import Any

import numpy as np

from problems import CENTRE_LINES, Arrays, Forces, Measure, exact_gradient

ng: Any = import_module("ngsolve")  # it is optional, and its type information is incomplete


def threads(count: int) -> AbstractContextManager[Any]:
    """Return the context in which NGSolve works on `count` threads."""
    ng.SetNumThreads(count)
    return ng.TaskManager() if count > 1 else nullcontext()


def taylor_hood(arrays: Arrays, order: int) -> Measure:
    """Solve the paper's problem with a continuous pressure, one degree below the velocity."""
    mesh = _mesh(arrays)
    space = _velocities(mesh, order) * ng.H1(mesh, order=order - 1)
    condense = order > 2  # below that it only costs time
    # A tiny pressure term lets the Cholesky solver take the saddle point.
    solve = _stokes_inverse(space, space.FreeDofs(condense), 1e-10, condense)
    state = ng.GridFunction(space)
    state.vec.data = solve * _paper_load(space)
    return lambda: _h1_error(state, order)


def discontinuous_pressure(arrays: Arrays, order: int) -> Measure:
    """Solve the paper's problem with a broken pressure, two degrees below the velocity.

    With a penalty, every pressure is eliminated in its own cell. The iterated penalty method then
    takes the penalty's error away, by a factor of about `penalty` in each pass.
    """
    mesh, penalty = _mesh(arrays), 1e-4
    pressures = ng.L2(mesh, order=order - 2)
    space = _velocities(mesh, order) * pressures
    of_pressure = space.Range(1)
    space.SetCouplingType(of_pressure, ng.COUPLING_TYPE.LOCAL_DOF)
    coupled = ng.BitArray(space.FreeDofs(True))
    coupled[of_pressure.start : of_pressure.stop] = False
    solve = _stokes_inverse(space, coupled, penalty, True)
    state, load, weigh = ng.GridFunction(space), _paper_load(space), pressures.Mass(1)
    state.vec.data = solve * load
    for _ in range(2 if order > 3 else 1):
        load[of_pressure].data = -penalty * (weigh * state.vec[of_pressure])
        state.vec.data = solve * load
    return lambda: _h1_error(state, order)


def cavity(arrays: Arrays, order: int, reynolds: float) -> Measure:
    """Solve the driven cavity by Taylor-Hood elements, Newton's method and UMFPACK.

    It starts from Stokes flow, keeps UMFPACK's analysis, and stops as vemstokes does, at a relative
    correction of 1e-10.
    """
    mesh = _mesh(arrays)
    space = _velocities(mesh, order) * ng.H1(mesh, order=order - 1)
    state, free = ng.GridFunction(space), space.FreeDofs()
    wind, values = state.components[0], state.vec
    # Interpolating by moments leaves the corners at rest, and so lets no fluid through the sides.
    on_lid = ng.IfPos(ng.y - (1 - 1e-12), ng.IfPos(0.5 - 1e-12 - ng.Norm(ng.x - 0.5), 1, 0), 0)
    wind.components[0].Set(on_lid, ng.BND, dual=True)
    u, v = space.TrialFunction()[0], space.TestFunction()[0]
    creeping = _stokes_form(space, 1 / reynolds, 1e-10)
    stiffness = ng.BilinearForm(creeping * ng.dx, symmetric=True).Assemble().mat
    inertia = ng.BilinearForm(((ng.Grad(u) * u) * v).Compile() * ng.dx, nonassemble=True)
    linearised = creeping + (ng.Grad(wind) * u + ng.Grad(u) * wind) * v
    tangent = ng.BilinearForm(linearised.Compile() * ng.dx)
    defect, change = values.CreateVector(), values.CreateVector()

    def update_defect() -> None:
        inertia.Apply(values, defect)
        defect.data += stiffness * values

    defect.data = stiffness * values
    values.data -= stiffness.Inverse(free, inverse="sparsecholesky") * defect
    update_defect()
    factors = tangent.Assemble().mat.Inverse(free, inverse="umfpack")
    for _ in range(25):
        values.data -= factors * defect
        update_defect()
        change.data = factors * defect  # this test spares the last factorisation
        if change[space.Range(0)].Norm() <= 1e-10 * wind.vec.Norm():
            return lambda: wind(mesh(*CENTRE_LINES)).T
        tangent.Assemble()
        factors.Update()
    raise RuntimeError("NGSolve found no steady flow in the cavity.")


def cylinder(steps_per_second: int, order: int = 3) -> Iterator[Forces]:
    """Mesh DFG 2D-3 and compile its convection; the iterator returned does all the other work.

    The elements are Taylor-Hood on curved triangles. BDF2 with the convection taken at the
    extrapolated velocity needs one Cholesky factor for the whole run.
    """
    geometry = import_module("netgen.geom2d").SplineGeometry()
    geometry.AddRectangle((0, 0), (2.2, 0.41), bcs=["wall", "right", "wall", "left"])
    geometry.AddCircle((0.2, 0.2), 0.05, bc="body", maxh=0.012, leftdomain=0, rightdomain=1)
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=0.08, grading=0.12))
    mesh.Curve(order)
    velocities = _velocities(mesh, order, "wall|left|body")
    u, v = velocities.TnT()
    # NGSolve looks for its compiler script on the path, and pip puts that beside Python.
    os.environ["PATH"] = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    inertia = ng.BilinearForm((ng.Grad(u) * u) * v * ng.dx, nonlinear_matrix_free_bdb=True)
    return _march(velocities, inertia.Assemble(), steps_per_second, order)


def _march(velocities: Any, inertia: Any, rate: int, order: int) -> Iterator[Forces]:
    mesh = velocities.mesh
    space = velocities * ng.H1(mesh, order=order - 1)
    u, v = space.TrialFunction()[0], space.TestFunction()[0]
    implicit = _stokes_form(space, 1e-3, 1e-12) + 1.5 * rate * u * v
    system = ng.BilinearForm(implicit * ng.dx, symmetric=True).Assemble().mat
    factor = system.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    product = velocities.TrialFunction() * velocities.TestFunction()
    mass = ng.BilinearForm(product * ng.dx).Assemble().mat.DeleteZeroElements(1e-30)

    # The flow that the full inflow drives in one step is found once, and scaled in each step.
    driven, along, across = (ng.GridFunction(space) for _ in range(3))
    for field, name, value in (
        (driven, "left", (1.5 * (1 - (ng.y / 0.205 - 1) ** 2), 0)),
        (along, "body", (20, 0)),  # 20 turns a force into its coefficient
        (across, "body", (0, 20)),
    ):
        field.components[0].Set(ng.CF(value), definedon=mesh.Boundaries(name))
    response = driven.vec
    response.data -= factor * (system * response).Evaluate()
    # A force is the momentum's residual, tested with a field that is constant on the body.
    probe_x, probe_y = along.vec, across.vec
    image_x, image_y = (system * probe_x).Evaluate(), (system * probe_y).Evaluate()

    state, load = response.CreateVector(), response.CreateVector()
    state[:] = load[:] = 0
    newest, momentum = state[space.Range(0)], load[space.Range(0)]
    older, blend, convect = newest.CreateVector(), newest.CreateVector(), inertia.mat
    older[:] = 0
    for time in (np.arange(1, 8 * rate + 1) / rate).tolist():
        blend.data = (2 * rate) * newest - (rate / 2) * older
        momentum.data = mass * blend
        blend.data = 2 * newest - older
        momentum.data -= convect * blend
        older.data = newest
        state.data = factor * load
        state.data += np.sin(np.pi / 8 * time) * response
        yield (
            time,
            probe_x.InnerProduct(load) - image_x.InnerProduct(state),
            probe_y.InnerProduct(load) - image_y.InnerProduct(state),
        )


def _mesh(arrays: Arrays) -> Any:
    built = import_module("netgen.meshing").Mesh(dim=2)
    built.AddPoints(np.pad(arrays.points, ((0, 0), (0, 1))))
    for dim, name, vertices in ((2, "inside", arrays.cells), (1, "wall", arrays.boundary)):
        region = built.AddRegion(name, dim=dim)
        built.AddElements(dim, region, np.ascontiguousarray(vertices, np.int32), base=0)
    return ng.Mesh(built)


def _velocities(mesh: Any, order: int, fixed: str = "wall") -> Any:
    return ng.VectorH1(mesh, order=order, dirichlet=fixed)


def _stokes_form(space: Any, viscosity: float, penalty: float) -> Any:
    (u, p), (v, q) = space.TnT()
    friction = ng.InnerProduct(ng.Grad(u), ng.Grad(v))
    if viscosity != 1:
        friction = viscosity * friction
    return friction - q * ng.div(u) - p * ng.div(v) - penalty * p * q


def _stokes_inverse(space: Any, coupled: Any, penalty: float, condense: bool) -> Any:
    options = {"symmetric": True, "symmetric_storage": True, "condense": condense}
    a = ng.BilinearForm(_stokes_form(space, 1, penalty) * ng.dx, **options).Assemble()
    factor = a.mat.Inverse(coupled, inverse="sparsecholesky")
    if not condense:
        return factor
    one = ng.IdentityMatrix()
    outer = (one + a.harmonic_extension) @ factor @ (one + a.harmonic_extension_trans)
    return outer + a.inner_solve


def _paper_load(space: Any) -> Any:
    s, t, scale = 2 * np.pi * ng.x, 2 * np.pi * ng.y, 4 * np.pi**2
    force = ng.CF(
        (
            ng.exp(ng.x) + scale * ng.sin(t) * (1 - 2 * ng.cos(s)),
            scale * ng.sin(s) * (2 * ng.cos(t) - 1) - ng.exp(ng.y),
        )
    )
    return ng.LinearForm(force.Compile() * space.TestFunction()[0] * ng.dx).Assemble().vec


def _h1_error(state: Any, order: int) -> float:
    exact = ng.CF(exact_gradient((ng.x, ng.y), ng.sin, ng.cos), dims=(2, 2))
    gap = ng.Grad(state.components[0]) - exact
    density = ng.InnerProduct(gap, gap).Compile()
    return float(np.sqrt(ng.Integrate(density, state.space.mesh, order=2 * order + 6)))
