"""The GPU's benchmark, and so scripts/try-gpu.sh, must understand the examples that it grows."""

import json
import re

import pytest

from gpu_workloads import GPU_WORKLOADS
from harness import ROOT, call, plain

EXAMPLES = [name for name, own in GPU_WORKLOADS.items() if own.path.is_relative_to(ROOT / "sweeps")]


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_workload_counts_its_cases_as_the_program_does(name, tmp_path):
    workload, path = GPU_WORKLOADS[name], tmp_path / "sweep.json"
    path.write_text(json.dumps(workload.sweep(grown=False), default=plain))
    counted = re.search(r"Analysis: \w+, (\d+) cases", call("check", path).stdout)
    assert workload.given_cases == int(counted[1])
