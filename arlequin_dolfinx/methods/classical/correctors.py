"""The fields and the correctors of the cell problems, from solutions that were set aside."""

from collections.abc import Callable, Iterator

import numpy as np

from ...base.arrays import Floats, Named
from ...base.ranks import agreed
from ...base.spool import Spool
from ...engines.spaces.space import Space
from ...media.material import Material
from ..method import LoadFields


class KeptSolutions:
    """The nodal solution of each load, in a spool. Without a spool, nothing is kept.

    The fields cannot be finished as each load is solved, since their unit may depend on the tensor.
    """

    def __init__(self, space: Space, spool: Spool | None) -> None:
        self._space, self._spool = space, spool
        self._kept: dict[int, tuple[Callable[[], Floats], Material]] = {}

    def add(self, load: int, u: Floats, material: Material) -> None:
        """Keep the solution u, with the material on which it was solved."""
        if self._spool is not None:
            self._kept[load] = self._spool.keep(u), material

    def fields(self) -> Iterator[LoadFields]:
        """Collective. Read the solutions back one at a time, in the order of their loads."""
        return map(self._fields, sorted(self._kept))

    def _fields(self, load: int) -> LoadFields:
        space, (read, material) = self._space, self._kept[load]
        with agreed(space.comm):
            u = read()
        e = np.eye(space.physics.loads)[load]
        means, response = space.cell_means(u), space.response(u, material)

        def arrays(at: slice) -> Named:
            flux, strain = response(at)
            return {"potential": means(at), "flux": flux, "corrector": (strain.T - e).T}

        return LoadFields(e, arrays)
