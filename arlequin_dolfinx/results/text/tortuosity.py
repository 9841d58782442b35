"""What `tortuosity` prints."""

from ..layout import Block
from ..numbers import number, percent, with_spread
from ..tensors import shown
from ..tortuosity import Tortuosity
from .advice import advice
from .columns import columns_of, path_of
from .result import facts

_BY_AXIS = ("connected", "tortuosity", "uncertainty", "diffusivity", "macmullin", "finite_volume")


def headline(found: Tortuosity) -> str:
    factors = ", ".join(map(with_spread, found.tortuosity, found.uncertainty))
    return f"porosity {number(found.porosity, 4)}; tortuosity factors {factors}"


def rows(found: Tortuosity) -> list[dict[str, object]]:
    own = {
        f"{key}_{axis}": x for key in _BY_AXIS for axis, x in zip("xyz", found[key], strict=False)
    }
    path = path_of(found.result.case)
    return [{"path": path, "porosity": found.porosity, **own, **columns_of(found.result)}]


def blocks(found: Tortuosity) -> list[Block]:
    result = found.result
    total = shown(result.uncertainty.total, result.tensor).diagonal()
    table = {
        "Axis": list("xyz"[: len(total)]),
        "connected": [f"{x:.1%}" for x in found.connected],
        "tortuosity factor": list(map(with_spread, found.tortuosity, found.uncertainty)),
        "relative": list(map(percent, found.uncertainty, found.tortuosity)),
        "D_eff / D_0": list(map(with_spread, found.diffusivity, total)),
        "MacMullin number": list(map(with_spread, found.macmullin, total * found.macmullin**2)),
        "as TauFactor": [number(x, 4) for x in found.finite_volume],
    }
    porosity = [f"Porosity: {number(found.porosity, 4)}"]
    return [porosity, table, [found.reason, *facts(result), *advice(result)]]
