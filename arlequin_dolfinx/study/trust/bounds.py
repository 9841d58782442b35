"""What the volume fractions alone say of the tensor."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...base.arrays import Floats
from ...base.tensors import power, stretched
from ...methods.filters import filters
from ...results.result import Bounds, Interval, Uncertainty
from .reading import Reading


def wiener_bounds(reading: Reading) -> Interval:
    compliance, upper = reading.solution.records["phases"]["means"]
    lower = np.linalg.inv(compliance) if np.isfinite(compliance).all() else 0 * upper
    return Interval(lower, upper)


def bounds(reading: Reading, tensor: Floats, widths: Uncertainty) -> Bounds:
    """Hashin and Shtrikman's apply where the tensor is isotropic, as far as can be told."""
    plan, mean = reading.plan, np.nanmean(tensor.diagonal())
    slack = np.minimum(0 if widths.total is None else widths.total, 0.1 * mean) + 0.01 * mean
    nearest = plan.physics.isotropic(tensor)
    isotropic = not (abs(tensor - nearest) > slack).any()
    if isotropic and plan.sample.material.solids:  # The bulk modulus may dwarf the shears.
        root, k = power(nearest, -0.5), tensor.diagonal()
        apart = abs(np.linalg.eigvalsh(root @ np.nan_to_num(tensor - nearest) @ root)).max()
        total = 0 * k if widths.total is None else widths.total.diagonal()
        isotropic = bool(apart <= 0.02 + 2 * min((total[k > 0] / k[k > 0]).max(initial=0), 0.1))
    material, closer = plan.sample.material, None
    if isotropic and material.names and material.contacts is None:
        fractions = reading.solution.records["phases"]["fractions"]
        closer = plan.physics.isotropic_bounds(material.moduli, fractions)
    return Bounds(wiener_bounds(reading), closer and Interval(*closer))


def within_wiener(reading: Reading) -> Reading:
    """Layers attain the bounds, so any error of the method takes them outside.

    A cut of a periodic medium stands for the fractions under its window, and has their bounds.
    Its `size` then reaches back to the sample's own.
    """
    sample, tensors, wiener = reading.plan.sample, reading.solution.tensors, wiener_bounds(reading)
    k, lower, upper = (x.diagonal() for x in (tensors["tensor"], wiener.lower, wiener.upper))
    if ((lower <= k) & (k <= upper)).all() or not sample.material.is_diagonal:
        return reading
    if reading.is_cut:
        window, moduli = partial(filters, count=1), sample.material.matrices(len(k))
        weight, along = sample.means(None, window).item(), moduli.diagonal(0, 1, 2).T
        upper = np.maximum(upper, [sample.means(x, window).item() / weight for x in along])
        if lower.all():
            lower = np.minimum(lower, [weight / sample.means(1 / x, window).item() for x in along])
    factors = np.divide(k.clip(lower, upper), k, out=np.ones(len(k)), where=k > 0)
    tensors = {name: stretched(x, factors) for name, x in tensors.items()}
    assert reading.size is not None
    beyond = abs(k * factors - (k * factors).clip(wiener.lower.diagonal(), wiener.upper.diagonal()))
    size = np.maximum(reading.size, np.diag(beyond))
    return replace(reading, solution=replace(reading.solution, tensors=tensors), size=size)
