#!/usr/bin/env bash
# usage: sbatch scripts/slurm-array.sh SWEEP FOLDER
# Each task solves one shard, and goes on from its checkpoint if it is requeued. When all are done:
#   slipsweep merge FOLDER/shard-* --out FOLDER/all
#SBATCH --array=0-15
#SBATCH --cpus-per-task=4
#SBATCH --requeue
#SBATCH --signal=B:TERM@30
set -euo pipefail

exec slipsweep run "$1" --shard auto --out "$2/shard-$SLURM_ARRAY_TASK_ID" --progress plain
