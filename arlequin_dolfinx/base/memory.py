"""How much memory is at hand, so that a case too large is refused before it allocates."""

import ctypes
from collections.abc import Iterator
from pathlib import Path

from .errors import InputError

# For each controller name in /proc/self/cgroup: its folder, its limit, and the line of
# memory.stat that counts what the kernel cannot reclaim. Version 2 has no name.
_CGROUPS = {
    "": ("/sys/fs/cgroup", "memory.max", "anon"),
    "memory": ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
}


def available_memory() -> int:
    """Bytes that this process can still take: the machine's, or a container's or batch job's."""
    import psutil

    return max(0, min([psutil.virtual_memory().available, *_room_in_cgroups()]))


def require_memory(n_bytes: float, what: str) -> None:
    """Refuse `what`, a noun phrase, if it needs more than is available."""
    limit = available_memory()
    if n_bytes > limit:
        raise InputError(
            f"{what} needs about {_in_units(n_bytes)} of memory, "
            f"but only {_in_units(limit)} is available"
        )


def release_freed() -> None:
    """Hand back what glibc keeps of freed arrays, which larger ones cannot reuse."""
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
