"""Steady conduction or diffusion: u is a potential, ε(u) = ∇u, and k the conductivity."""

import numpy as np

from ..base.arrays import Floats, Points
from .physics import Expr, Physics


class Conduction(Physics):
    """The `Physics` of a scalar potential. It has one load for each axis."""

    has_conservative_scheme = True

    @property
    def gradients(self) -> Floats:
        return np.eye(self.dimension)[:, None, :]

    @property
    def load_names(self) -> tuple[str, ...]:
        return ("xx", "yy", "zz")[: self.dimension]

    def strain(self, u: Expr) -> Expr:
        import ufl

        return ufl.grad(u)

    @property
    def null_mode_count(self) -> int:
        return 1

    def null_modes(self, points: Points) -> Floats:
        return np.ones(np.broadcast_shapes(*(x.shape for x in points))).reshape(-1, 1)

    @property
    def has_keller_dual(self) -> bool:
        """In 2D, a flux that is rotated by a right angle is a gradient (Keller, 1964)."""
        return self.dimension == 2

    def keller_dual(self, k: Floats) -> Floats:
        """Return k / det k, which is the resistivity rotated by a right angle."""
        with np.errstate(divide="ignore", invalid="ignore"):  # The final tensor is checked.
            return 1 / k if k.ndim == 1 else k / np.linalg.det(k)[..., None, None]

    def keller_load(self, strain: Floats) -> Floats:
        return np.array([-strain[1], strain[0]])

    def isotropic_bounds(self, k: Floats, fractions: Floats) -> tuple[Floats, Floats] | None:
        if k.ndim > 1:
            return None
        k, shares, d = k[fractions > 0], fractions[fractions > 0], self.dimension

        def around(host: float) -> Floats:
            shift = (d - 1) * host
            return np.eye(d) * (1 / (shares @ (1 / (k + shift))) - shift if host else 0.0)

        return around(k.min()), around(k.max())
