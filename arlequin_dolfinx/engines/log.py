"""What the solvers of a run have to report."""

from dataclasses import dataclass, field, replace

from ..base.progress import Meter
from ..base.ranks import Comm
from ..base.timing import Stopwatch


@dataclass
class SolverLog:
    clock: Stopwatch = field(default_factory=Stopwatch)
    meter: Meter = field(default_factory=Meter)
    iterations: int = 0  # the most that one solve took
    failure: str | None = None  # the message of the first solve that stopped short
    truncation: float = 0.0  # an estimate of the tensor's relative error that no study shows
    used_options: set[str] = field(default_factory=set)

    def restart(self) -> None:
        vars(self).update(vars(SolverLog()))

    def merge(self, comm: Comm) -> None:
        """Merge the other ranks' reports, which differ if each rank solved its own samples."""
        for other in comm.allgather(replace(self, clock=Stopwatch(), meter=Meter())):
            self.iterations = max(self.iterations, other.iterations)
            self.truncation = max(self.truncation, other.truncation)
            self.failure = self.failure or other.failure
            self.used_options |= other.used_options
