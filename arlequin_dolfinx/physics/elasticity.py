"""Linear elasticity: u is the displacement, ε(u) = sym ∇u, and k the stiffness.

Strains and stresses are vectors in Mandel's notation, with √2 times each shear, so that the energy
is a plain product and k a tensor. Users give and get Voigt's matrix, in the same order.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Points
from ..base.tensors import power
from .physics import Expr, LoadGroup, Physics

ENTRIES = {2: ((0, 0), (1, 1), (0, 1)), 3: ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))}


@dataclass(frozen=True)
class Elasticity(Physics):
    """The `Physics` of a displacement. It has three loads in 2D, and six in 3D.

    Parameters
    ----------
    dimension : {2, 3}
        The number of axes.
    plane : {"strain", "stress"}
        The hypothesis under which a 2D problem stands for a solid.
    is_quadratic : bool
        Whether the elements on simplices are quadratic. Linear ones lock as ν nears ½, even with
        B-bar.
    """

    plane: str = "strain"
    is_quadratic: bool = True

    symbol, mean_bounds = "C", "Reuss and Voigt"

    @property
    def gradients(self) -> Floats:
        e = np.eye(self.dimension)
        pairs = np.array([np.outer(e[i], e[j]) for i, j in ENTRIES[self.dimension]])
        return (pairs + pairs.mT) * self.scales[:, None, None] / 2

    @property
    def scales(self) -> Floats:
        return np.sqrt([1 + (i != j) for i, j in ENTRIES[self.dimension]])

    @property
    def load_names(self) -> tuple[str, ...]:
        return tuple(2 * x for x in ("126" if self.dimension == 2 else "123456"))

    @property
    def degree(self) -> int:
        return 1 + self.is_quadratic

    @property
    def dilatation(self) -> Floats:
        """The volumetric strain. Averaging it over each cell is Hughes's B-bar method.

        Without that, the elements lock as ν nears ½.
        """
        return (self.scales == 1) / np.sqrt(self.dimension)

    def strain(self, u: Expr) -> Expr:
        import ufl

        tensor, pairs = ufl.sym(ufl.grad(u)), ENTRIES[self.dimension]
        return ufl.as_vector(
            [x * tensor[at] for x, at in zip(self.scales.tolist(), pairs, strict=True)]
        )

    @property
    def null_mode_count(self) -> int:
        return self.dimension * (self.dimension + 1) // 2

    def null_modes(self, points: Points) -> Floats:
        """The rigid motions."""
        d, shape = self.dimension, np.broadcast_shapes(*(x.shape for x in points))
        modes = np.zeros((self.null_mode_count, *shape, d))
        for mode, (i, j) in zip(modes, ENTRIES[d], strict=True):
            if i == j:
                mode[..., i] = 1
            else:
                mode[..., i], mode[..., j] = points[j], -points[i]
        return modes.reshape(len(modes), modes[0].size).T

    @property
    def mixed_conditions(self) -> list[LoadGroup]:
        """The periodicity-compatible mixed uniform boundary conditions (PMUBC).

        A stretch prescribes the normal displacement on every face. A shear prescribes the
        tangential displacement in its plane on the faces normal to its two axes, and the normal
        displacement on the other faces. The remaining tractions are zero.

        References
        ----------
        D. H. Pahr and P. K. Zysset, Influence of boundary conditions on computed apparent elastic
        properties of cancellous bone, Biomech. Model. Mechanobiol. 7 (2008).
        """
        axes = range(self.dimension)
        groups = [LoadGroup(list(axes), tuple((i,) for i in axes))]
        for load, plane in list(enumerate(ENTRIES[self.dimension]))[self.dimension :]:
            fixed = tuple(tuple(a for a in axes if (a in plane) != (a == i)) for i in axes)
            groups.append(LoadGroup([load], fixed))
        return groups

    def turning(self, rotations: Floats) -> Floats:
        """Return for each rotation R the orthogonal matrix that takes a strain ε to R ε Rᵀ."""
        basis, each = self.gradients, rotations[:, None]
        return np.einsum("lij,nmij->nlm", basis, each @ basis @ each.mT)

    def stiffness(self, bulk: float, shear: float) -> Floats:
        """Return the isotropic stiffness. In 2D, `bulk` is the modulus of a change of area."""
        mean = np.outer(self.dilatation, self.dilatation)
        return self.dimension * bulk * mean + 2 * shear * (np.eye(self.loads) - mean)

    def bulk_and_shear(self, k: Floats) -> tuple[Floats, Floats]:
        """Return the moduli of the isotropic stiffness that is nearest to each of these."""
        volumetric = self.dilatation @ k @ self.dilatation
        rest = np.trace(k, axis1=-2, axis2=-1) - volumetric
        return volumetric / self.dimension, rest / (2 * self.loads - 2)

    def isotropic(self, tensor: Floats) -> Floats:
        return self.stiffness(*map(float, self.bulk_and_shear(np.nan_to_num(tensor))))

    def contrast(self, extremes: Floats) -> float:
        """Compare the phases' least eigenvalues, and their greatest, and return the larger ratio.

        The difference between one solid's bulk and shear moduli is thus not counted as a contrast.
        """
        return float((extremes.max(axis=0) / extremes.min(axis=0)).max())

    def isotropic_bounds(self, k: Floats, fractions: Floats) -> tuple[Floats, Floats] | None:
        k, shares, d = k[fractions > 0], fractions[fractions > 0], self.dimension
        if any(abs(x - self.isotropic(x)).max() > 1e-9 * x.max() for x in k):
            return None
        bulks, shears = self.bulk_and_shear(k)

        def around(bulk: float, shear: float) -> Floats:
            if not shear:
                return np.zeros(k.shape[1:])
            ratio = bulk if d == 2 else (9 * bulk + 8 * shear) / 6
            shifts = (2 - 2 / d) * shear, shear * ratio / (bulk + 2 * shear)
            pairs = zip((bulks, shears), shifts, strict=True)
            return self.stiffness(*(float(1 / (shares @ (1 / (x + y))) - y) for x, y in pairs))

        return around(bulks.min(), shears.min()), around(bulks.max(), shears.max())

    def compressible(self, k: Floats, ratio: float) -> Floats:
        """These matrices, with the bulk modulus lowered to at most `ratio` times the shear one."""
        bulk, shear = self.bulk_and_shear(k)
        excess, found = bulk > ratio * shear, k.copy()
        for i in np.flatnonzero(excess):
            added = (1 / (ratio * shear[i]) - 1 / bulk[i]) / self.dimension
            found[i] = power(power(k[i], -1) + added * np.outer(*[self.dilatation] * 2), -1)
        return found
