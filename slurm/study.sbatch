#!/usr/bin/env bash
# A study as a job array, an entry a job. Give --ntasks the most ranks that an entry asks for.
#
#     entries=$(decomp study FILE.toml --list | wc -l)
#     sbatch --array="0-$((entries - 1))" [SBATCH OPTIONS] slurm/study.sbatch FILE.toml OUT
#     decomp report OUT    # once the array has ended
#
#SBATCH --job-name=decomp-study
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@300
set -euo pipefail

if (($# != 2)) || [[ -z ${SLURM_ARRAY_TASK_ID:-} ]]; then
    echo "Usage: sbatch --array=0-LAST study.sbatch FILE.toml OUT" >&2
    echo "The entries are listed by: decomp study FILE.toml --list" >&2
    exit 2
fi

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

# An orderly stop has exit code 3, which is no reason to kill a rank. --wait ends those that outlive a crash.
launcher='srun --ntasks={ranks} --kill-on-bad-exit=0 --wait=60'
export DECOMP_LAUNCHER=${DECOMP_LAUNCHER:-$launcher}

exec decomp study "$1" --out "$2" --only "$SLURM_ARRAY_TASK_ID"
