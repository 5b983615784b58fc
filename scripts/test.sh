#!/usr/bin/env bash
# usage: scripts/test.sh [PYTEST OPTIONS]
# Installs what is missing, builds the program and its tests, and runs them.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

build_tests
cd "$root"
(cd build && ctest --output-on-failure)
# Debian's Python is the one that has Debian's NumPy.
/usr/bin/python3 -m pytest -q --numprocesses "$(nproc)" --dist loadfile "$@"
