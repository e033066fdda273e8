"""Free unit spheres in a sheared cube by NGSolve: condensed Taylor–Hood on curved tetrahedra.

Run as a script, since NGSolve brings its own BLAS. Reads the cube's side, the centres and settings
as JSON, and prints the seconds and the motions for each setting.
"""

import json
import sys
import time
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import occ
from netgen.meshing import MeshingParameters


def motions(side: float, centres: Any, order: int, *sizes: float) -> Any:
    """A row (U, Ω) for each sphere."""
    mesh = _mesh(side, centres, *sizes)
    mesh.Curve(order)
    space = ng.VectorH1(mesh, order=order, dirichlet="wall|body") * ng.H1(mesh, order=order - 1)
    (u, p), (v, q) = space.TnT()
    strain = 2 * ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v)))
    stokes = (strain - p * ng.div(v) - q * ng.div(u) - 1e-10 * p * q) * ng.dx
    form = ng.BilinearForm(stokes, condense=True).Assemble()
    given = ng.GridFunction(space)
    given.components[0].Set(ng.CF((ng.y, 0, 0)), definedon=mesh.Boundaries("wall"))
    embedding = _embedding(space, mesh, centres)
    transposed = embedding.CreateTranspose()
    inverse = (transposed @ form.mat @ embedding).Inverse(inverse="sparsecholesky")
    load = (transposed * (form.mat * given.vec).Evaluate()).Evaluate()
    return -(inverse * load).Evaluate().FV().NumPy()[-6 * len(centres) :].reshape(-1, 6)


def _mesh(side: float, centres: Any, size: float, safety: float, in_gaps: float) -> Any:
    """Elements in a gap are `in_gaps` times the length over which it doubles."""
    fluid = occ.Box((-side / 2,) * 3, (side / 2,) * 3)
    fluid.faces.name = "wall"
    parameters = MeshingParameters(maxh=size, curvaturesafety=safety, grading=0.7)
    for k, centre in enumerate(centres):
        body = occ.Sphere(tuple(centre), 1)
        body.faces.name = "body"
        fluid -= body
        offsets = centres[:k] - centre
        distances = np.linalg.norm(offsets, axis=1)
        directions = np.vstack([offsets / distances[:, None], np.eye(3), -np.eye(3)])
        gaps = np.concatenate([distances - 1, side / 2 - centre, side / 2 + centre]) - 1
        for direction, gap in zip(directions[gaps < 1], gaps[gaps < 1], strict=True):
            parameters.RestrictH(*centre + (1 + gap / 2) * direction, in_gaps * np.sqrt(gap))
    return ng.Mesh(occ.OCCGeometry(fluid).GenerateMesh(mp=parameters))


def _embedding(space: Any, mesh: Any, centres: Any) -> Any:
    """From the free unknowns, and then six for each sphere, to all unknowns."""
    on_bodies, field = mesh.Boundaries("body"), ng.GridFunction(space)
    owner = np.full(space.ndof, -1)
    for element in on_bodies.Elements():
        place = np.array(mesh[element.vertices[0]].point)
        nearest = np.linalg.norm(centres - place, axis=1).argmin()
        owner[list(space.components[0].GetDofNrs(element))] = nearest
    carried, free = np.flatnonzero(owner >= 0), np.flatnonzero(list(space.FreeDofs(True)))
    axes = [ng.CF(tuple(own)) for own in np.eye(3)]
    modes = np.empty((len(carried), 6))
    for k, motion in enumerate(axes + [ng.Cross(own, ng.CF((ng.x, ng.y, ng.z))) for own in axes]):
        field.components[0].Set(motion, definedon=on_bodies)
        modes[:, k] = field.vec.FV().NumPy()[carried]
    modes[:, 3:] -= np.cross(centres[owner[carried]], modes[:, :3])
    rows = np.append(free, np.repeat(carried, 6))
    columns = np.append(np.arange(len(free)), len(free) + 6 * owner[carried, None] + np.arange(6))
    lists = (part.tolist() for part in (rows, columns, np.append(np.ones(len(free)), modes)))
    return ng.la.SparseMatrixd.CreateFromCOO(*lists, space.ndof, len(free) + 6 * len(centres))


if __name__ == "__main__":
    request, answers = json.load(sys.stdin), []
    ng.ngsglobals.msg_level = 0
    ng.SetNumThreads(2)
    with ng.TaskManager():
        motions(4, np.zeros((1, 3)), 2, 2, 1, 1)
        for setting in request["settings"]:
            started = time.perf_counter()
            found = motions(request["side"], np.array(request["centres"]), *setting)
            answers.append([time.perf_counter() - started, found.tolist()])
    print("\n" + json.dumps(answers))
