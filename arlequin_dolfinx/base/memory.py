"""Find the available memory, so that a case that is too large is refused in advance."""

import ctypes
import os
import resource
import sys
from collections.abc import Iterator
from pathlib import Path

from .errors import InputError

# For each controller name in /proc/self/cgroup: its folder, its limit, and the line of
# memory.stat that counts what the kernel cannot reclaim. Version 2 has no name.
_CGROUPS = {
    "": ("/sys/fs/cgroup", "memory.max", "anon"),
    "memory": ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
}
# The bytes of address space that a run's libraries need. With less, they end the process.
_LIBRARIES = 1_400_000_000


def available_memory(ranks: int = 1) -> int:
    """Return the bytes that `ranks` processes like this one can still allocate together."""
    import psutil

    own = psutil.Process().memory_info()
    mapped = max(own.vms, _LIBRARIES * ("mpi4py.MPI" in sys.modules))
    room = [psutil.virtual_memory().available, *_room_in_cgroups()]
    for kind, used in (
        (resource.RLIMIT_AS, mapped),
        (resource.RLIMIT_DATA, getattr(own, "data", 0)),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room.append(ranks * (limit - used))
    if granted := _granted_by_slurm():
        room.append(granted - ranks * own.rss)
    return max(0, min(room))


def require_memory(n_bytes: float, what: str, ranks: int = 1) -> None:
    """Refuse `what`, a noun phrase, if it needs more than is available to these ranks together."""
    limit = available_memory(ranks)
    if n_bytes > limit:
        raise InputError(
            f"{what} needs about {_in_units(n_bytes)} of memory, "
            f"but only {_in_units(limit)} is available{' under ulimit' * is_limited()}"
        )


def is_limited() -> bool:
    """Whether ulimit limits the memory. Libraries then fail in obscure ways when it runs out."""
    kinds = (resource.RLIMIT_AS, resource.RLIMIT_DATA)
    return any(resource.getrlimit(kind)[0] != resource.RLIM_INFINITY for kind in kinds)


def _granted_by_slurm() -> int:
    """Return the bytes that Slurm grants on this node, or 0. Not every site enforces them."""

    def number(name: str) -> int:
        text = os.environ.get(f"SLURM_{name}", "")
        return int(text) if text.isdecimal() else 0

    cores = number("CPUS_ON_NODE") or number("CPUS_PER_TASK") or 1
    return 2**20 * (number("MEM_PER_NODE") or number("MEM_PER_CPU") * cores)


def release_freed() -> None:
    """Make glibc return freed memory to the system, since larger arrays cannot reuse it."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def _room_in_cgroups() -> Iterator[int]:
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controller, name = line.split(":", 2)
        if controller not in _CGROUPS:
            continue
        root, limit_file, used = _CGROUPS[controller]
        group = Path(name.lstrip("/"))
        for level in (group, *group.parents):
            try:
                limit = int((root / level / limit_file).read_text())
                words = (root / level / "memory.stat").read_text().split()
            except (OSError, ValueError):  # not mounted here, or "max"
                continue
            yield limit - (int(words[words.index(used) + 1]) if used in words else 0)


def _in_units(n_bytes: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9)):
        if n_bytes >= size:
            return f"{n_bytes / size:.3g} {unit}"
    return f"{n_bytes / 1e6:.3g} MB"
