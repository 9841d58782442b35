"""Print the results of the named lists of cases, from whatever ranks this was started on."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from arlequin_dolfinx import homogenize, permeability
from tests.periods import layers, saved
from tests.support import blobs, paper_checkerboard

ROUTES = {
    "condensed": {},
    "mumps": {"solver.route": "monolithic"},
    "fieldsplit": {"solver.route": "monolithic", "solver.linear": "fieldsplit"},
}
SKEW = {0: 1, 1: [[4, 1], [1, 3]]}
RANDOM = {"kind": "random_checkerboard", "values": [1, 9], "epsilon": "1/8"}
DISCS = {"kind": "inclusions", "values": [1, 0], "fraction": 0.4, "epsilon": 1}


def routes():
    board = paper_checkerboard(fine_size="1/16")
    board["medium"]["epsilon"] = "1/4"
    if MPI.COMM_WORLD.size < 3:
        yield "paper condensed", homogenize(paper_checkerboard())
    for name, route in ROUTES.items():
        if MPI.COMM_WORLD.size < 3:  # With more ranks than cores, this one is slow.
            yield f"checkerboard {name}", homogenize(board, settings=route)
        yield (
            f"image {name}",
            homogenize(blobs((25, 34)), phases=SKEW, method="arlequin", settings=route),
        )


def methods():
    tight = {"solver.linear": "multigrid", "solver.tolerance": 1e-9}
    porous, solid = {0: 0, 1: 1, 2: 5}, {0: 3, 1: 1, 2: 5}
    for name, shape, phases, settings in [
        ("interface", (21, 26), solid, {}),
        ("arlequin", (9, 10, 11), solid, {"coupling.operator": "weighted"}),
        ("neumann", (14, 13, 15), solid, tight),
        ("periodic", (50, 52), solid, tight),
        ("mixed", (13, 14, 15), solid, tight),
        ("dirichlet", (9, 1), solid, {}),
        ("periodic", (12, 14, 15), porous, tight),
        ("mixed", (40, 45), porous, {"classical.filter": True}),
    ]:
        picture = blobs(shape, phases=3, size=2, seed=3)
        yield (
            f"{name} {shape}",
            homogenize(picture, phases=phases, method=name, settings=settings, fields=True),
        )
    grains = {"phases": {"*": [1, 4], 0: 3}, "grains": {1: (30, 0, 0), 2: (100, 0, 0)}}
    grains |= {"contacts": {"*:*": 0.5}, "method": "periodic", "settings": tight, "fields": True}
    yield "grains", homogenize(blobs((14, 19), phases=3, size=2, seed=3), **grains)
    yield "mesh", homogenize({"medium": DISCS}, method="periodic", fields=True)
    points, cells, labels = layers(2, 0.3)
    with TemporaryDirectory() as folder:  # Each rank reads a copy of its own.
        rhombus = saved(Path(folder, "a.vtu"), points @ [[1, 0], [0.5, 0.8]], cells, labels)
        yield "rhombus", homogenize(rhombus, phases={1: 1, 2: SKEW[1]}, periodic=True, fields=True)
    touching = {"medium": {**DISCS, "values": [1, 9], "contacts": {"0:1": 0.1}}}
    yield "cracked mesh", homogenize(touching, method="arlequin", fields=True)
    picture, contacts = blobs((7, 8, 9), phases=3, size=2), {"*:*": 0.5}
    field = np.random.default_rng(0).normal(size=(*picture.shape, 3))
    for name, method, material in [
        ("contacts", "periodic", {"phases": porous, "contacts": contacts}),
        ("coupled contacts", "arlequin", {"phases": solid, "contacts": contacts}),
        ("directions", "periodic", {"phases": {**solid, 2: [9, 1]}, "orientation": field}),
        (
            "both",
            "periodic",
            {"phases": {**porous, 2: [9, 1]}, "orientation": field, "contacts": contacts},
        ),
    ]:
        settings = {**tight, "mesh.scheme": "primal" if "orientation" in material else "dual"}
        settings["solver.multiplier_tolerance"] = 1e-6  # the agreement that the test asks for
        yield name, homogenize(picture, method=method, settings=settings, fields=True, **material)


def solids():
    stiff, soft = {"young": 50, "poisson": 0.2}, {"young": 1, "poisson": 0.4}
    tight = {"solver.linear": "multigrid", "solver.tolerance": 1e-8, "mesh.scheme": "primal"}
    for name, shape, first, threads in [
        ("periodic", (19, 17, 23), soft, 1),
        ("mixed", (9, 11, 13), 0, 3),
        ("neumann", (41, 47), soft, 2),
    ]:
        options = {"phases": {0: first, 1: stiff, 2: soft}, "threads": threads, "settings": tight}
        picture = blobs(shape, phases=3, seed=3)
        yield name, homogenize(picture, physics="elasticity", method=name, **options)
    medium = {**DISCS, "values": [soft, stiff], "epsilon": 2}
    yield "mesh", homogenize({"medium": medium}, physics="elasticity", method="arlequin")


def flows():
    tight = {"solver.tolerance": 1e-7}
    for name, shape, options in [
        ("default", (35, 33, 34), {"exact_voxels": True}),
        ("period", (9, 11, 13), {"method": "periodic", "pixel_size": [1, 2, 1.5]}),
        ("sealed", (41, 47), {"method": "mixed", "sides": "sealed"}),
        ("fewer layers than ranks", (30, 2), {"method": "periodic"}),
    ]:
        picture = blobs(shape, phases=4, size=2, seed=3)
        yield name, permeability(picture, [1, 2, 3], settings=tight, fields=True, **options).result
    yield "mesh", permeability({"medium": DISCS}, 0, fields=True).result


def ensembles():
    case = {"medium": RANDOM, "mesh": {"fine_size": "1/8"}}
    for name, settings in {
        "uneven": {"ensemble.realizations": 13},
        "fewer than ranks": {"ensemble.realizations": 2, "method": "periodic"},
        "selected": {
            "ensemble.realizations": 5,
            "ensemble.selection": "sqs",
            "ensemble.candidates": 40,
        },
    }.items():
        yield name, homogenize(case, settings=settings, fields=True)


def numbers(result):
    found = {"tensor": result.tensor, "uncertainty": result.uncertainty.total}
    if result.fields is not None:
        flux = result.fields.flux
        found["flux"] = flux * np.random.default_rng(0).random(flux.shape)
        found["flux"] = found["flux"].reshape(len(flux), -1).mean(axis=1)
    assert result.converged
    return {name: value.tolist() for name, value in found.items()}


results = {
    cases: {name: numbers(result) for name, result in globals()[cases]()} for cases in sys.argv[1:]
}
own = [found["tensor"] for group in results.values() for found in group.values()]
everyones = MPI.COMM_WORLD.gather(own)
if everyones:
    assert all(json.dumps(tensors) == json.dumps(everyones[0]) for tensors in everyones)
    print(json.dumps(results))
