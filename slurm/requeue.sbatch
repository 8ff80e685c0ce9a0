#!/usr/bin/env bash
# A Benders solve that outlasts the time limit. At the warning signal it stops at its checkpoint and requeues
# itself, at most DECOMP_MAX_REQUEUES times. Each start resumes from the checkpoint in OUT, if there is one.
#
#     sbatch [SBATCH OPTIONS] slurm/requeue.sbatch CASE OUT [OPTIONS OF decomp solve]
#
#SBATCH --job-name=decomp
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

if (($# < 2)) || [[ $1 == -* || $2 == -* ]]; then
    echo "Usage: sbatch requeue.sbatch CASE OUT [OPTIONS OF decomp solve]" >&2
    exit 2
fi
out=$2 restarts=${SLURM_RESTART_COUNT:-0} most=${DECOMP_MAX_REQUEUES:-20}
if [[ ! $most =~ ^(0|[1-9][0-9]*)$ ]]; then
    echo "DECOMP_MAX_REQUEUES is \"$most\". Give a whole number, such as 20." >&2
    exit 2
fi

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
unset DECOMP_MPI # The submitting shell's "off" would make each rank run alone.

# Only this shell gets the warning (B:), so that scancel, which also interrupts the ranks, requeues nothing.
# srun passes SIGUSR1 on to the ranks, whereas it answers SIGTERM by killing them.
warned=false step=
pass_on() {
    if $warned; then
        kill -USR1 "$step" 2>/dev/null || true
    fi
}
trap 'warned=true; pass_on' USR1

# An orderly stop has exit code 3, which is no reason to kill a rank. --wait ends those that outlive a crash.
srun --kill-on-bad-exit=0 --wait=60 decomp solve "$1" --out "$out" --method benders --resume "${@:3}" &
step=$!
pass_on # The warning may have come before there was a step.

# A trap runs only while the step is in the background, and it makes `wait` return early.
while kill -0 "$step" 2>/dev/null; do
    wait "$step" || true
done
code=0
wait "$step" || code=$?

# Other limits share code 3. Above 128, the signal found the ranks still starting, or already leaving.
unfinished() {
    ((code > 128)) || { ((code == 3)) && grep -qs '^  "status": "interrupted"' "$out/summary.json"; }
}

if $warned && unfinished; then
    if ((restarts < most)); then
        echo "Requeuing job $SLURM_JOB_ID: restart $((restarts + 1)) of at most $most."
        scontrol requeue "$SLURM_JOB_ID" || echo "The job was not requeued. Submit it again to resume." >&2
    else
        echo "The job has used its $most restarts (DECOMP_MAX_REQUEUES). Submit it again to resume." >&2
    fi
fi
exit "$code"
