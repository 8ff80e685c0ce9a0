#!/usr/bin/env bash
# One solve on several nodes. At the warning signal it stops, and writes the best plan so far.
#
#     sbatch [SBATCH OPTIONS] slurm/solve.sbatch CASE OUT [OPTIONS OF decomp solve]
#
#SBATCH --job-name=decomp
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@300
set -euo pipefail

if (($# < 2)) || [[ $1 == -* || $2 == -* ]]; then
    echo "Usage: sbatch solve.sbatch CASE OUT [OPTIONS OF decomp solve]" >&2
    exit 2
fi

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
unset DECOMP_MPI # The submitting shell's "off" would make each rank run alone.

# An orderly stop has exit code 3, which is no reason to kill a rank. --wait ends those that outlive a crash.
exec srun --kill-on-bad-exit=0 --wait=60 decomp solve "$1" --out "$2" "${@:3}"
