"""Free bodies in the vortex by NGSolve: condensed Taylor–Hood on curved triangles, solved directly.

Run as a script, since NGSolve brings its own BLAS. Reads bodies and settings as JSON, and prints
the seconds and the velocities for each setting. A body is (x, y, radius, core): all that lies
within the radius of a square with the half-side `core`. So a disc's core is zero.
"""

import json
import sys
import time
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from netgen.meshing import MeshingParameters


def velocities(bodies: list[list[float]], order: int, *sizes: float) -> Any:
    mesh = _mesh(np.array(bodies), *sizes)
    mesh.Curve(order)
    space = ng.VectorH1(mesh, order=order, dirichlet="wall|body") * ng.H1(mesh, order=order - 1)
    (u, p), (v, q) = space.TnT()
    x, y = np.pi * ng.x, np.pi * ng.y
    vortex = ng.CF((ng.sin(x) * ng.cos(y), -ng.cos(x) * ng.sin(y)))
    force = 2 * np.pi**2 * vortex + 2 * np.pi * ng.CF((ng.sin(2 * x), ng.sin(2 * y)))
    strain = 2 * ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v)))
    stokes = (strain - p * ng.div(v) - q * ng.div(u) - 1e-10 * p * q) * ng.dx
    form = ng.BilinearForm(stokes, condense=True).Assemble()
    load = ng.LinearForm(force * v * ng.dx).Assemble().vec
    given = ng.GridFunction(space)
    given.components[0].Set(vortex, definedon=mesh.Boundaries("wall"))
    load.data += form.harmonic_extension_trans * load
    load.data -= form.mat * given.vec

    embedding = _embedding(space, mesh, np.array(bodies))
    transposed = embedding.CreateTranspose()
    inverse = (transposed @ form.mat @ embedding).Inverse(inverse="sparsecholesky")
    solution = (inverse * (transposed * load).Evaluate()).Evaluate()
    return solution.FV().NumPy()[-3 * len(bodies) :].reshape(-1, 3)[:, :2].copy()


def _mesh(bodies: Any, size: float, safety: float, in_gaps: float) -> Any:
    """Elements in a gap between discs are `in_gaps` times the length over which it doubles."""
    geometry = SplineGeometry()
    geometry.AddRectangle((-1, -1), (1, 1), bc="wall")
    parameters = MeshingParameters(maxh=size, curvaturesafety=safety, grading=0.7)
    for x, y, radius, core in bodies[bodies[:, 3] > 0]:
        _add_square(geometry, complex(x, y), radius, core)
    discs = bodies[bodies[:, 3] == 0, :3]
    for k, (x, y, radius) in enumerate(discs):
        geometry.AddCircle((x, y), radius, leftdomain=0, rightdomain=1, bc="body")
        offsets = discs[:k, :2] - (x, y)
        distances = np.hypot(*offsets.T)
        directions = np.vstack([offsets / distances[:, None], np.eye(2), -np.eye(2)])
        gaps = np.concatenate([distances - discs[:k, 2], [1 - x, 1 - y, 1 + x, 1 + y]]) - radius
        for direction, gap in zip(directions[gaps < radius], gaps[gaps < radius], strict=True):
            middle = (x, y) + (radius + gap / 2) * direction
            parameters.RestrictH(*middle, 0, in_gaps * np.sqrt(gap * radius))
    return ng.Mesh(geometry.GenerateMesh(mp=parameters))


def _add_square(geometry: Any, centre: complex, radius: float, core: float) -> None:
    fillet = core * (1 + 1j) + radius * np.array([1, 1 + 1j, 1j])
    places = centre + np.outer(1j ** np.arange(4), fillet).ravel()
    points = [geometry.AppendPoint(z.real, z.imag) for z in places]
    for k in range(0, 12, 3):
        side = ["line", points[k + 2], points[(k + 3) % 12]]
        for curve in (["spline3", *points[k : k + 3]], side):
            geometry.Append(curve, leftdomain=0, rightdomain=1, bc="body")


def _embedding(space: Any, mesh: Any, bodies: Any) -> Any:
    """From the free unknowns, and then three for each body, to all unknowns."""
    on_bodies, field = mesh.Boundaries("body"), ng.GridFunction(space)
    owner = np.full(space.ndof, -1)
    for element in on_bodies.Elements():
        place = np.array(mesh[element.vertices[0]].point)
        nearest = np.hypot(*(bodies[:, :2] - place).T).argmin()  # all are of one size
        owner[list(space.components[0].GetDofNrs(element))] = nearest
    carried, free = np.flatnonzero(owner >= 0), np.flatnonzero(list(space.FreeDofs(True)))
    modes = []
    for motion in ((1, 0), (0, 1), (-ng.y, ng.x)):
        field.components[0].Set(ng.CF(motion), definedon=on_bodies)
        modes.append(field.vec.FV().NumPy()[carried].copy())
    modes[2] += bodies[owner[carried], 1] * modes[0] - bodies[owner[carried], 0] * modes[1]
    rows = np.concatenate([free, *[carried] * 3])
    columns = [np.arange(len(free)), *(len(free) + 3 * owner[carried] + k for k in range(3))]
    entries = rows, np.concatenate(columns), np.concatenate([np.ones(len(free)), *modes])
    lists = (part.tolist() for part in entries)
    return ng.la.SparseMatrixd.CreateFromCOO(*lists, space.ndof, len(free) + 3 * len(bodies))


if __name__ == "__main__":
    request, answers = json.load(sys.stdin), []
    ng.ngsglobals.msg_level = 0
    ng.SetNumThreads(2)
    with ng.TaskManager():
        velocities([[0, 0, 0.3, 0]], 3, 0.5, 1, 1)
        for setting in request["settings"]:
            started = time.perf_counter()
            found = velocities(request["bodies"], *setting)
            answers.append([time.perf_counter() - started, found.tolist()])
    print("\n" + json.dumps(answers))
