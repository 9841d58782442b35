"""Helpers for MPI ranks. Importing this module starts MPI."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from mpi4py import MPI

from .arrays import Floats
from .errors import InputError, SolveError
from .threads import core_quota, usable_cores

type Comm = MPI.Intracomm

ALONE: Comm = MPI.COMM_SELF


def world() -> Comm:
    """Return the default communicator. Only the public functions and the command ask for it."""
    return MPI.COMM_WORLD


def start_petsc(comm: Comm) -> None:
    """Initialize PETSc. Collective over `comm`, whereas a plain import waits for all ranks.

    If only some ranks start PETSc, its default communicator becomes each rank alone. That does no
    harm, since every object here is given its communicator.
    """
    import petsc4py

    started = "petsc4py.PETSc" in sys.modules
    together = not any(comm.allgather(started)) and comm.size == world().size
    # Initialize only once: each time adds a collective call at exit, where ranks could deadlock.
    if not started:
        # Read only the user's own .petscrc, since one in the working folder is not trusted.
        own = Path(os.environ.get("HOME", "/")) / ".petscrc"
        options = ["-skip_petscrc", *(["-options_file", str(own)] if own.is_file() else [])]
        options.append("-no_signal_handler")  # PETSc would report a closed pipe as a crash.
        petsc4py.init(["arlequin", *options], comm=None if together else ALONE)
    from petsc4py import PETSc

    if (scalar := np.dtype(PETSc.ScalarType)) != np.float64:
        raise InputError(
            f"This PETSc computes in {scalar}, and real double precision is needed. In the "
            "official image: source dolfinx-real-mode"
        )


def require_all_ranks() -> None:
    """Refuse to run if a launcher that does not match the MPI left each process alone."""
    for name in ("SLURM_STEP_NUM_TASKS", "PMI_SIZE", "OMPI_COMM_WORLD_SIZE"):
        # mpiexec in a Slurm job counts one task for each node, so there may be more ranks.
        if (tasks := os.environ.get(name, "")).isdecimal() and int(tasks) > world().size:
            raise InputError(
                f"{name} says that {tasks} processes were started, but MPI has {world().size} "
                "rank(s), so each would solve the whole problem. Give srun the --mpi= that suits "
                "this MPI (see srun --mpi=list), or use the mpiexec that came with it."
            )


@contextmanager
def agreed(comm: Comm) -> Iterator[None]:
    """Raise on every rank if the block fails on any. The block must make no collective call.

    All get the error of the first rank that failed, but a rank keeps an unforeseen one of its own.
    """
    try:
        yield
    except Exception as error:
        ours = isinstance(error, InputError | SolveError)
        sent = comm.allgather(error if ours else SolveError(f"{type(error).__name__}: {error}"))
        if ours and (earlier := [x for x in sent[: comm.rank] if x is not None]):
            raise earlier[0] from None
        raise
    for failure in comm.allgather(None):
        if failure is not None:
            raise failure


def total(comm: Comm, part: Floats) -> Floats:
    """Sum over the ranks. All get the same bits, so that all take the same branches."""
    if comm.size == 1:
        return np.array(part, dtype=float)
    summed = np.empty(np.shape(part))
    comm.Reduce(np.ascontiguousarray(part, dtype=float), summed)
    comm.Bcast(summed)
    return summed


def joined(comm: Comm, part: Floats) -> Floats:
    """Concatenate the ranks' parts along the first axis on rank 0. Others get an empty array."""
    if comm.size == 1:
        return part
    counts = comm.allgather(len(part))
    whole = np.empty((sum(counts) * (comm.rank == 0), *part.shape[1:]))
    # Count whole layers and not numbers, since MPI's counts have only 32 bits.
    layer = MPI.DOUBLE.Create_contiguous(math.prod(part.shape[1:])).Commit()
    comm.Gatherv(
        [np.ascontiguousarray(part, dtype=float), len(part), layer], [whole, counts, layer]
    )
    layer.Free()
    return whole


def holds_largest(comm: Comm, value: float) -> bool:
    """True on exactly one rank: the first with the largest value."""
    return int(np.argmax(comm.allgather(value))) == comm.rank


def share(comm: Comm, count: int) -> range:
    """This rank's part of `count` consecutive items. Rank 0 always has one."""
    start, stop = (-(-count * rank // comm.size) for rank in (comm.rank, comm.rank + 1))
    return range(start, stop)


def ranks_on_this_machine(comm: Comm) -> int:
    return comm.allgather(MPI.Get_processor_name()).count(MPI.Get_processor_name())


def threads_for_each_rank(comm: Comm, asked: int | None) -> int:
    """Return the threads of a rank: by default its share of the machine's cores. Collective.

    `asked`, or else OMP_NUM_THREADS, sets another number. Ranks that share a machine never get
    more than their share: a waiting rank spins, and would hold up the threads of the others.
    """
    name, own = MPI.Get_processor_name(), usable_cores()
    here = [cores for machine, cores in comm.allgather((name, own)) if machine == name]
    rivals = [cores for cores in here if cores & own]
    fair = min(len(own), len(set().union(*rivals)) // len(rivals), core_quota() / len(here))
    stated = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    wanted = asked or (int(stated) if stated.isdecimal() else 0) or fair
    return min(comm.allgather(max(int(wanted if len(here) == 1 else min(wanted, fair)), 1)))


def neighbours(comm: Comm, *, takes_part: bool) -> tuple[int, ...]:
    """Return the previous and the next rank that take part, or () if this one does not."""
    ranks = [rank for rank, there in enumerate(comm.allgather(takes_part)) if there]
    if not takes_part:
        return ()
    chain = [MPI.PROC_NULL, *ranks, MPI.PROC_NULL]
    place = ranks.index(comm.rank)
    return chain[place], chain[place + 2]
