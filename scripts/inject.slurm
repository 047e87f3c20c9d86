#!/usr/bin/env bash
#SBATCH --job-name=sitret-inject
#SBATCH --requeue
#
# Runs a campaign as a Slurm job array, and merges its shards once all have succeeded.
# Run it on a login node: it submits itself, and prints the id of the merging job.
set -euo pipefail
usage="usage: inject.slurm SHARDS FOLDER IMAGE.elf [CAMPAIGN OPTION...] [-- MERGE OPTION...]"
sitret=${SITRET:-sitret}

case ${1:-} in
  --run-shard)
    count=$2 folder=$3
    shift 3
    exec "$sitret" inject "$@" --threads "${SLURM_CPUS_PER_TASK:-1}" \
      --shard "$SLURM_ARRAY_TASK_ID/$count" -o "$folder/shard-$SLURM_ARRAY_TASK_ID.json"
    ;;
  --run-merge)
    count=$2 folder=$3 shards=()
    shift 3
    for ((index = 1; index <= count; index++)); do shards+=("$folder/shard-$index.json"); done
    exec "$sitret" inject --merge "${shards[@]}" -o "$folder/result.json" "$@"
    ;;
esac

fail() { echo "$*" >&2; exit 2; }
(($# >= 3)) && [[ $1 =~ ^[1-9][0-9]*$ ]] || fail "$usage"
[[ -f $3 ]] || fail "inject.slurm: no image $3"
command -v "$sitret" >/dev/null || fail "inject.slurm: no program $sitret; set SITRET to its path"
count=$1 folder=$2 campaign=()
shift 2
while (($#)) && [[ $1 != -- ]]; do campaign+=("$1"); shift; done
(($# == 0)) || shift
mkdir -p "$folder"

array=$(sbatch --parsable --array="1-$count" --cpus-per-task="${SITRET_CPUS:-1}" \
  --output="$folder/shard-%a.log" "$0" --run-shard "$count" "$folder" "${campaign[@]}")
# On a federated cluster the id is followed by the cluster's name.
sbatch --parsable --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
  --output="$folder/report.txt" "$0" --run-merge "$count" "$folder" "$@"
