#!/bin/bash
# A Slurm job:  sbatch tools/homogenize.sbatch case.toml
# Its arguments go to `arlequin homogenize`. Adapt the resources and the environment to your site.
#SBATCH --job-name=arlequin
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=16
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=4G
#SBATCH --time=02:00:00
set -e

# Load the site's DOLFINx and its MPI here, for example:  spack env activate fenicsx
# Then the environment into which the package was installed:
source "$HOME/arlequin-env/bin/activate"

# One thread for each rank: BLAS threads on top of MPI ranks fight for the cores.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# Every node must see the compiled forms, so keep them on a shared file system.
export XDG_CACHE_HOME="${SCRATCH:-$HOME}/.cache"

# srun must start MPI in the way that the site's MPI expects: see `srun --mpi=list`. That is pmix for
# Open MPI, pmi2 for MPICH and Intel MPI, and cray_shasta on a Cray. With the wrong one each task is
# a world of its own, and the run is refused. -K ends all tasks if one fails.
# An --out among the arguments comes later, and wins.
srun -K --mpi="${SLURM_MPI_TYPE:-pmix}" arlequin homogenize --out "${OUT:-out}" "$@"
