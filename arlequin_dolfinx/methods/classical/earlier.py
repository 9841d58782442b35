"""Initial guesses from the earlier solutions on the same sample, with other moduli."""

from collections import defaultdict, deque

import numpy as np

from ...base.arrays import Floats
from ...engines.engine import Operator

# The number of fields kept for each load. A solution depends smoothly on the moduli, so a few
# earlier ones nearly span the next.
KEPT = 3


class Earlier:
    """The latest solutions of one formulation, boundary condition and set of pores."""

    def __init__(self) -> None:
        self._fields: defaultdict[int, deque[Floats]] = defaultdict(lambda: deque(maxlen=KEPT))

    def keep(self, load: int, u: Floats) -> None:
        self._fields[load].append(u.copy())

    def start(self, load: int, operator: Operator) -> Floats | None:
        """Return the combination of the kept fields that has the least energy, if any are kept.

        Its weights add up to 1, so it meets the boundary conditions as they do.
        """
        if not self._fields[load]:
            return None
        *others, last = self._fields[load]
        steps = [u - last for u in others]
        if not steps:
            return last
        products = np.array([operator.energy([last, *steps], step) for step in steps])
        if not products[:, 1:].trace() > 1e-12 * abs(products[:, 0]).max():
            return last
        weights = np.linalg.lstsq(products[:, 1:], -products[:, 0], 1e-8)[0]
        return last + sum(x * step for x, step in zip(weights.clip(-1e3, 1e3), steps, strict=True))
