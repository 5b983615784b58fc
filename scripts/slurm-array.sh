#!/usr/bin/env bash
# usage: sbatch scripts/slurm-array.sh SWEEP FOLDER
# Each task solves one shard, and goes on from its checkpoint if it is requeued. When all are done:
#   slipsweep merge FOLDER/shard-* --out FOLDER/all
# A task that failed can be submitted again alone, as with sbatch --array=3.
#SBATCH --array=0-15
#SBATCH --cpus-per-task=4
#SBATCH --requeue
#SBATCH --signal=B:TERM@30
set -euo pipefail

# Slurm describes only the present submission, so the first one leaves its array's start and size in the folder.
layout=$2/array
first=${SLURM_ARRAY_TASK_MIN:-0}
count=$SLURM_ARRAY_TASK_COUNT
last=${SLURM_ARRAY_TASK_MAX:-$((first + count - 1))}
mkdir -p "$2"
if [[ -n ${SLIPSWEEP_SHARDS:-} ]]; then
  shard=auto
elif [[ -f $layout ]]; then
  read -r first count <"$layout"
  shard=$((SLURM_ARRAY_TASK_ID - first))/$count
else
  shard=auto
  if ((count > 1 && first <= 1 && last == first + count - 1)); then
    echo "$first $count" >"$layout.$SLURM_ARRAY_TASK_ID"
    mv "$layout.$SLURM_ARRAY_TASK_ID" "$layout"
  fi
fi

exec slipsweep run "$1" --shard "$shard" --out "$2/shard-$SLURM_ARRAY_TASK_ID" --progress plain
