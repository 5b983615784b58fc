#!/usr/bin/env bash
# usage: scripts/run.sh [SWEEP] [OPTIONS]
# Installs what is missing, builds build/slipsweep and runs a sweep: by default, the blade's clamping study.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

build_program
if [[ $# == 0 || $1 == -* ]]; then
  set -- "$root/sweeps/blade-clamping.json" --overwrite "$@"
fi
exec "$root/build/slipsweep" run "$@"
