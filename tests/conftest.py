import os

from hypothesis import settings

for library in ("OMP", "OPENBLAS"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.register_profile("fuzz", max_examples=5000, deadline=5000, database=None)
settings.load_profile("seeded")


def pytest_configure():
    from arlequin_dolfinx.base.hdf5 import load_h5py

    load_h5py()  # A plain import fails once a test has loaded the HDF5 of DOLFINx.
