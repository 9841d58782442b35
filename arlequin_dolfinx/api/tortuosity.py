"""`tortuosity`: the tortuosity factor and the effective diffusivity of a pore space."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from ..base.arrays import Floats
from ..base.distributed import own_part, sum_over_ranks
from ..base.errors import InputError
from ..case import Case
from ..case.entries import ANY
from ..case.keys import plain
from ..case.values import label, listed
from ..media.connectivity import spanning
from ..media.phases import listing
from ..media.sample import Sample
from ..results.output import NAMES
from ..results.result import Result
from ..results.tortuosity import Tortuosity
from .homogenize import solve
from .job import Job, files_of, output, resolve
from .labels import place_among_values
from .options import Label, Options, with_options

REASON = (
    "TauFactor solves finite volumes on these voxels under mixed boundary conditions, which "
    "overstates the tortuosity by the discretization error. Ours {}."
)


@with_options(without=["phases", "physics", "plane", "grey_map", "orientation"])
def tortuosity(
    source: Any,
    pore: Label | Sequence[Label],
    *,
    write_fields: bool = True,
    **options: Unpack[Options],
) -> Tortuosity:
    """Compute the porosity, and the tortuosity factor and effective diffusivity along each axis.

    Parameters
    ----------
    source : path, dict, array, list of arrays or callable
        The medium, as for `homogenize`.
    pore : label or sequence of labels
        The phases through which diffusion takes place. All others are impermeable.
    write_fields : bool, default True
        Whether `out` also gets the fields, for ParaView.

    Returns
    -------
    Tortuosity
        `porosity` is ε. The following are dimensionless and have the shape (d,): `diffusivity`,
        D_eff / D₀; `tortuosity`, τ = ε D₀ / D_eff, with the half-width `uncertainty`; `macmullin`,
        τ / ε; `connected`, the fraction of the pores that percolates; and `finite_volume`, the τ
        that TauFactor computes. τ is NaN along an axis where the pores do not percolate. `result`
        is the whole `Result`.

    Raises
    ------
    InputError
        If the input or a setting is wrong, or if the sample has none of the labels in `pore`.
    SolveError
        If the computation fails.

    Notes
    -----
    `finite_volume` uses the scheme of [1]_: finite volumes on the voxels, with the concentration
    prescribed on two opposite faces and no flux through the others.

    References
    ----------
    .. [1] S. J. Cooper, A. Bertei, P. R. Shearing, J. A. Kilner and N. P. Brandon, "TauFactor: An
       open-source application for calculating tortuosity factors from tomographic data",
       SoftwareX 5, 2016.
    """
    from ..base.ranks import agreed

    pores = [label(x) for x in listed(plain(list(pore) if isinstance(pore, range | set) else pore))]
    job = resolve(source, lambda case: _with_pores(case, pores), **options)
    with agreed(job.comm):
        _require_pores(job, pores)
    with output(job.comm, options, (*NAMES, *files_of("tortuosity")), job.inputs) as to:
        result = solve(job, replace(to, table=None), write_fields=write_fields)
        found = _from_result(job, result)
        to.write(found, "tortuosity")
    return found


def _with_pores(case: Case, pores: list[str]) -> Case:
    """Give the pores k = 1 and all other phases k = 0, in place of the case's own values."""
    medium = case.medium
    if not pores:
        raise InputError("Name the label of the pores, as in --pore 0.")
    if case.physics != "conduction" or medium.is_field or medium.orientation:
        raise InputError(
            "A tortuosity is of labelled pores: it takes no elasticity, field or directions."
        )
    if medium.kind in ("image", "mesh"):
        return case.with_values(medium={"phases": {ANY: 0.0} | dict.fromkeys(pores, 1.0)})
    places = [place_among_values(case, name) for name in pores]
    return case.with_values(
        medium={"values": tuple(float(i in places) for i in range(len(medium.values)))}
    )


def _require_pores(job: Job, pores: list[str]) -> None:
    names = job.medium.realization(0).names
    known = {*map(label, names), *job.medium.aliases}
    if job.case.medium.kind in ("image", "mesh") and not known & {*pores}:
        raise InputError(
            f"The sample has no label {listing(pores)}. Its labels are {listing(names)}."
        )


def _from_result(job: Job, result: Result) -> Tortuosity:
    """Derive the tortuosity and the related quantities from the effective diffusivity."""
    numbers = result.ensemble["draws"] if result.ensemble else [0]
    sums = sum(_of_realization(job, job.medium.realization(m)) for m in numbers) / np.array(
        len(numbers)
    )
    pores, connected, voxel_diffusivity = sums
    conducts = job.medium.realization(0).magnitudes() > 0
    porosity, k = float(conducts @ np.array([*result.fractions.values()])), result.tensor.diagonal()
    with np.errstate(divide="ignore", invalid="ignore"):
        factor, finite_volume = (
            np.where(x > 0, share / x, np.nan)
            for share, x in ((porosity, k), (pores, voxel_diffusivity))
        )
        uncertainty = factor * _half_width(job, result, porosity) / k
    is_corrected = result.case["picked"] is not None
    ours = "removes most of that error" if is_corrected else f"is by the method {result.method}"
    if is_corrected and (result.method != "mixed" or result.case["classical"]["filter"]):
        ours += ", and the effect of the boundary conditions"
    return Tortuosity(
        porosity=porosity,
        connected=np.divide(connected, pores, out=0 * pores, where=pores > 0),
        tortuosity=factor,
        uncertainty=uncertainty,
        diffusivity=k.copy(),
        macmullin=factor / porosity,
        finite_volume=finite_volume,
        reason=REASON.format(ours),
        converged=result.converged,
        warnings=result.warnings,
        result=result,
    )


def _of_realization(job: Job, sample: Sample) -> Floats:
    """Return the porosity, the percolating porosity and TauFactor's diffusivity, as (3, d)."""
    from ..study.driver import plain_tensor

    conducts, axes = sample.magnitudes() > 0, range(sample.dimension)
    wraps = job.medium.periodic or job.case.classical.sides == "periodic"
    found = np.full((3, sample.dimension), float(sample.fractions() @ conducts))
    clusters = None
    for axis in axes:
        if clusters is None or wraps:
            clusters = spanning(
                sample, conducts, wraps=tuple(x for x in axes if wraps and x != axis)
            )
        across = clusters.cells(clusters.across(axis))
        found[1, axis] = (
            sum_over_ranks(across, np.count_nonzero(own_part(across))) / across.size
            if sample.mesh is None
            else sample.mesh.volumes() @ across / np.prod(sample.extent)
        )
    found[2] = np.nan
    if sample.mesh is None:
        case = job.case.with_values(
            method="mixed",
            picked=None,
            accuracy=None,
            mesh={"scheme": "dual", "cells": "auto"},
            classical={"filter": False},
            solver={"route": "condensed"},
            ensemble={"realizations": 1, "selection": "none"},
        )
        voxels = replace(sample, refine=max(sample.refine // case.mesh.refine, 1))
        found[2] = plain_tensor(case, voxels, job.comm, job.threads).diagonal()
    return found


def _half_width(job: Job, result: Result, porosity: float) -> Floats:
    """Return the half-width of the diffusivity, without the part that cancels in the tortuosity.

    A sample with more pores also diffuses better, so τ = porosity / D scatters less than D. If D =
    porosity^m held exactly (Archie's law), the fraction 1 − 1/m of `size`, `sampling` and
    `segmentation` would remain. The porosity does not explain all of the scatter, so 1 − 1/m² is
    kept. For straight channels m = 1, and nothing remains.
    """
    k, parts = result.tensor.diagonal(), result.uncertainty
    if parts.total is None:
        return np.nan * k
    mesh, resolution, total = (
        0 * k if x is None else x.diagonal() for x in (parts.mesh, parts.resolution, parts.total)
    )
    whole = np.hypot(mesh, resolution)
    kept = (
        1.0
        if job.medium.known is not None or porosity >= 1
        else 1 - np.minimum(np.log(porosity) / np.log(k.clip(0, porosity)), 1) ** 2
    )
    return np.sqrt(whole**2 + kept**2 * (total**2 - whole**2).clip(0))
