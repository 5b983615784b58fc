#!/usr/bin/env bash
# Runs the formatters' checks, the linters and the type checker over the whole project.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

need_packages git clang-format-14 clang-tidy-14 shellcheck python3-venv
build_tests
cd "$root"
tools=build/lint-tools
if [[ ! -x $tools/bin/mypy ]]; then
  /usr/bin/python3 -m venv "$tools"
  "$tools/bin/pip" install --quiet ruff==0.14.0 mypy==1.18.2 numpy==2.2.6
fi

files() { git ls-files --cached --others --exclude-standard -z "$@"; }
files '*.c' '*.h' '*.cu' ':!tests/released/format-*' | xargs -0 clang-format-14 --dry-run --Werror
files '*.sh' .ci/run | xargs -0 shellcheck --external-sources
"$tools/bin/ruff" format --check --quiet
"$tools/bin/ruff" check --quiet
"$tools/bin/mypy"

/usr/bin/python3 scripts/check_layers.py build

# The analyser's paths are bounded, which keeps CI short.
budget=(--extra-arg=-Xclang --extra-arg=-analyzer-config --extra-arg=-Xclang --extra-arg=max-nodes=20000)
# Each file is checked once, as the tests build it: the kernels for one lane, and the plug-in on the double.
/usr/bin/python3 scripts/tidy_database.py build/compile_commands.json build/tidy |
  xargs -P "$(nproc)" -n 1 clang-tidy-14 --quiet -p build/tidy --extra-arg=-Wcomma "${budget[@]}" 2> >(grep -v 'warnings\? generated' >&2)
echo "Lint: clean"
