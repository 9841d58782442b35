"""The fields of a sample's earlier solves, with other moduli, as a start for the next."""

from collections import defaultdict, deque

import numpy as np

from ...base.arrays import Floats
from ...engines.engine import Operator

KEPT = 3  # fields of each load. A field is so smooth in the moduli that a few span the next.


class Earlier:
    """For one side and one boundary condition, while the pores stay the same."""

    def __init__(self) -> None:
        self._fields: defaultdict[int, deque[Floats]] = defaultdict(lambda: deque(maxlen=KEPT))

    def keep(self, load: int, u: Floats) -> None:
        self._fields[load].append(u.copy())

    def start(self, load: int, operator: Operator) -> Floats | None:
        """Their combination of least energy. Its weights add up to 1, so it is admissible too."""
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
