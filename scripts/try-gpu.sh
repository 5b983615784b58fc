#!/usr/bin/env bash
# usage: scripts/try-gpu.sh [OPTIONS OF bench/gpu.py]
# On a machine with a GPU: builds, runs the self-test, and prints measured times beside the projected ones.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

build_tests
cd "$root"
build/slipsweep devices
build/slipsweep selftest
/usr/bin/python3 bench/gpu.py --measure "$@"
