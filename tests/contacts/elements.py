"""A case of `cases.py` by NGSolve: Taylor–Hood elements on curved triangles, solved directly.

A script of its own, since NGSolve brings its own BLAS. It reads JSON, and prints for each order the
bodies' motions and loads and the velocities at the points. With `named` edges, the first outline is
the wall, and the flow rates through those follow.
"""

import contextlib
import itertools
import json
import sys

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from netgen.meshing import MeshingParameters, NgException

PENALTY = 1e8  # holds one part of the velocity on an open edge


def valid_mesh(request):
    """The advancing front fails in some gaps, and either mesher may leave a triangle so flat that
    curving turns it over."""
    for share, delaunay in itertools.product((1, 0.5, 0.25), (False, True)):
        with contextlib.suppress(NgException):
            mesh = mesh_of(request, share, delaunay)
            mesh.Curve(4)
            points = mesh.MapToAllElements(ng.IntegrationRule(ng.TRIG, 12), ng.VOL)
            sizes = ng.Det(ng.specialcf.JacobianMatrix(2))(points).reshape(mesh.ne, -1)
            if (sizes.min(axis=1) > 0.3 * sizes.max(axis=1)).all():
                return mesh
    sys.exit("no valid mesh")


def mesh_of(request, share, delaunay):
    geometry = SplineGeometry()
    parameters = MeshingParameters(
        maxh=0.08, curvaturesafety=2 / share, grading=0.45, delaunay2d=delaunay
    )
    if "named" not in request:
        geometry.AddRectangle((-1, -1), (1, 1), bc="wall")
    for outline in request["outlines"]:
        ends = [geometry.AppendPoint(*piece[0]) for piece, _ in outline]
        for n, (piece, name) in enumerate(outline):
            controls = [geometry.AppendPoint(*point) for point in piece[1:]]
            curve = [
                "spline3" if controls else "line",
                ends[n],
                *controls,
                ends[(n + 1) % len(ends)],
            ]
            geometry.Append(curve, leftdomain=0, rightdomain=1, bc=name)
    for x, y, size in request["sizes"]:
        parameters.RestrictH(x, y, 0, share * size)
    return ng.Mesh(geometry.GenerateMesh(mp=parameters))


def solve(mesh, request, order):
    mesh.Curve(order)
    named = request.get("named", {})
    held = ["wall", "body.*", *(name for name, own in named.items() if "flow_rate" in own)]
    space = ng.VectorH1(mesh, order=order, dirichlet="|".join(held)) * ng.H1(mesh, order=order - 1)
    (u, p), (v, q) = space.TnT()
    x, y = np.pi * ng.x, np.pi * ng.y
    vortex = ng.CF((ng.sin(x) * ng.cos(y), -ng.cos(x) * ng.sin(y)))
    wall = {"still": ng.CF((0, 0)), "shear": ng.CF((ng.y, 0)), "vortex": vortex}[request["flow"]]
    strain = 2 * ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v)))
    stokes = (strain - p * ng.div(v) - q * ng.div(u)) * ng.dx(bonus_intorder=2)
    load, normal = (
        ng.LinearForm(space),
        ng.specialcf.normal(2),
    )  # into the fluid, which is on the right
    for name, own in named.items():
        # On a straight edge with no flow along it, the pressure is the normal stress.
        if "pressure" in own:
            load += own["pressure"] * normal * v * ng.ds(name)
        way = normal if "slip" in own else ng.CF((-normal[1], normal[0]))
        stiffness = PENALTY / ng.specialcf.mesh_size * ("flow_rate" not in own)
        stokes += stiffness * (u * way) * (v * way) * ng.ds(name)
    form = ng.BilinearForm(stokes, condense=True).Assemble()
    if request["flow"] == "vortex":
        load += 2 * np.pi**2 * vortex * v * ng.dx(bonus_intorder=2)
    load = load.Assemble().vec
    inner = (form.inner_solve * load).Evaluate()
    load.data += form.harmonic_extension_trans * load
    free = ng.BitArray(space.FreeDofs(True))
    if not named:
        free.Clear(space.Range(1).start)  # the pressure's level
    inverse = form.mat.Inverse(free, inverse="sparsecholesky")

    def given(velocity, boundary):
        field = ng.GridFunction(space)
        field.components[0].Set(velocity, definedon=mesh.Boundaries(boundary), bonus_intorder=4)
        return field

    modes = [
        given(ng.CF(motion), f"body{k}").vec.FV().NumPy().copy()
        for k, (a, b) in enumerate(request["centers"])
        for motion in ((1, 0), (0, 1), (b - ng.y, ng.x - a))
    ]
    field = given(wall, "wall")
    if rate := named.get("inlet", {}).get("flow_rate"):
        start, end = np.array(request["inlet"])
        (a, b), square = end - start, (end - start) @ (end - start)
        s = ((ng.x - start[0]) * a + (ng.y - start[1]) * b) / square
        field = given(6 * rate * s * (1 - s) / square * ng.CF((-b, a)), "inlet")
    values, at_rest = field.vec.FV().NumPy(), field.vec.FV().NumPy().copy()

    def loads_of(boundary_values, forcing):
        """Leaves the flow in `field`."""
        values[:] = boundary_values
        for _ in range(3):
            field.vec.data += inverse * (forcing * load - form.mat * field.vec).Evaluate()
        return np.array(modes) @ (forcing * load - form.mat * field.vec).Evaluate().FV().NumPy()

    resistance = np.array([loads_of(mode, 0.0) for mode in modes]).T
    is_free, known = np.repeat(request["free"], 3), np.ravel(request["given"])
    motions = np.where(is_free, 0.0, known)
    for _ in range(3):
        loads = loads_of(at_rest + motions @ modes, 1.0)
        motions[is_free] -= np.linalg.solve(
            resistance[is_free][:, is_free], (known + loads)[is_free]
        )
    field.vec.data += form.harmonic_extension * field.vec
    field.vec.data += inner
    # The motion of a body that cuts the wall spills on to the wall's next element.
    for k, mode in enumerate(modes if named else ()):
        spilt = ng.GridFunction(space)
        spilt.vec.FV().NumPy()[:] = mode
        beside = ng.ds(definedon=~mesh.Boundaries(f"body{k // 3}"))
        loads[k] += ng.Integrate(field.components[1] * normal * spilt.components[0] * beside, mesh)
    velocities = field.components[0](mesh(*np.transpose(request["points"])))
    rates = [
        ng.Integrate(field.components[0] * normal * ng.ds(name, bonus_intorder=order), mesh)
        for name in named
    ]
    return [motions.tolist(), loads.tolist(), velocities.tolist(), *[rates] * bool(named)]


if __name__ == "__main__":
    request = json.load(sys.stdin)
    ng.ngsglobals.msg_level = 0
    mesh = valid_mesh(request)
    print("\n" + json.dumps([solve(mesh, request, order) for order in request["orders"]]))
