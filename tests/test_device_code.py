"""The PTX that nvcc emits, against the CPU. The double stops at a race or a stray access."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import call, run
from support import chain, double_with, friction, needs_ptx, on_double, oscillator, solved

pytestmark = needs_ptx
MASING_LAWS = ["jenkins", "ren", "shoukry", "burdekin"]


def random_structure(random, masses, laws):
    """A chain with joints at random places. Its first mode is near 2 Hz."""
    springs = random.uniform(0.7, 1.3, masses) * 64 * masses**2
    stretch = np.eye(masses) - np.eye(masses, k=-1)
    joints = [
        friction(law, random.uniform(100, 900), f"{random.uniform(0.3, 1)} * slip", name=f"j{i}", at=int(place))
        for i, (law, place) in enumerate(zip(laws, random.integers(1, masses + 1, len(laws)), strict=True))
    ]
    stiffness = stretch.T @ np.diag(springs) @ stretch
    return {
        "model": {
            "mass": np.diag(random.uniform(0.7, 1.3, masses)),
            "stiffness": stiffness,
            "damping": {"modal": 0.2},
        },
        "joints": joints,
        "loads": [{"at": masses, "amplitude": 1}],
        "probes": [{"name": "x", "at": masses}, {"name": "a", "at": 2, "quantity": "acceleration"}],
        "parameters": {"slip": [0.1, 0.6]},
    }


def assert_same_results(found, expected, tolerance):
    """Each column against its largest. A phase shows in the others."""
    assert found.status == expected.status == 0, found.stdout + found.stderr
    for name, table in expected.tables.items():
        for column, values in table.items():
            if column == "status" or column.endswith("_deg") or np.isnan(values).all():
                continue
            room = tolerance * np.nanmax(np.abs(values)) + 1e-15
            assert_allclose(found.tables[name][column], values, rtol=0, atol=room, err_msg=f"{column} of {name}")


def test_selftest_passes():
    done = call("selftest", env=double_with(profile="a100"))
    assert done.returncode == 0 and done.stdout.count("as an A100") >= 19, done.stdout + done.stderr


@pytest.mark.parametrize("seed", range(8))
def test_the_fused_kernel_and_the_libraries_agree_with_the_cpu(seed, tmp_path):
    random = np.random.default_rng(seed)
    sweep = random_structure(random, 4, random.choice(MASING_LAWS, random.integers(1, 4)))
    sweep["analysis"] = {
        "type": "hhb",
        "frequency_hz": np.sort(random.uniform(2, 2.6, 2)),
        "harmonics": [[1], [1, 3, 5], [0, 1, 2, 3], [1, 3, 5, 7, 9]][seed % 4],
        "samples": int(random.choice([40, 64, 90, 128])),
        "refine_peak": False,
    }
    expected = run(sweep, "--backend=cpu")
    for fused, kernel in [("1", "balance_masing"), ("0", "fft")]:
        found = on_double(sweep, env={"SLIPSWEEP_FUSED": fused}, profile="a100", log=tmp_path / fused)
        assert_same_results(found, expected, 1e-6)
        assert kernel in (tmp_path / fused).read_text().split()


@pytest.mark.parametrize(("masses", "joints"), [(5, 3), (40, 1), (70, 9)])
@pytest.mark.parametrize("kind", ["steady", "transient"])
def test_a_team_steps_as_a_thread_and_the_cpu_do(masses, joints, kind, tmp_path):
    random = np.random.default_rng(masses)
    laws = [*random.choice(MASING_LAWS, 3), *["jenkins"] * joints][:joints]
    sweep = random_structure(random, masses, laws) | {"output": {"waveforms": [1]}}
    if kind == "steady":
        sweep["analysis"] = {
            "type": kind,
            "frequency_hz": 2,
            "steps_per_period": 64,
            "periods": 10,
            "periodic_tolerance": 0.5,
        }
    else:
        sweep["analysis"] = {"type": kind, "duration": 1, "step": 0.004}
        sweep["loads"][0]["frequency_hz"] = 2
    expected = run(sweep, "--backend=cpu")
    for shared, kernel in [("1", "step_in_team"), ("0", "step_any")]:
        found = on_double(sweep, env={"SLIPSWEEP_FUSED": shared}, profile="a100", log=tmp_path / shared)
        assert_same_results(found, expected, 1e-8)
        assert kernel in (tmp_path / shared).read_text().split()


def test_a_job_that_outlasts_its_launch_goes_on_in_the_next(tmp_path):
    analysis = {"type": "hhb", "frequency_hz": {"from": 1, "to": 9, "count": 6000}, "harmonics": [1], "samples": 16}
    sweep = chain(
        [friction(slip_force="slip")], analysis | {"refine_peak": False}, parameters={"slip": [0.02, 0.05, 0.1]}
    )
    found = on_double(sweep, code="ptx", log=tmp_path / "log")
    assert_same_results(found, run(sweep, "--backend=cpu"), 1e-6)
    calls = (tmp_path / "log").read_text().split()
    assert calls.count("balance_masing") > calls.count("set") / 2, "each portion begins by clearing two arrays"


def test_the_check_against_the_cpu_lets_a_chaotic_motion_pass():
    joints = [
        {"law": "gap", "stiffness": 3e4, "gap": 0.001},
        friction(stiffness=5, slip_force=0.002, at=1, name="f"),
    ]
    sweep = oscillator(joints, {"type": "transient", "duration": 50, "step": 0.002}, stiffness=100, damping=0.05)
    sweep["loads"][0]["frequency_hz"] = 1.2
    found = on_double(sweep, profile="a100")
    assert found.status == 0, found.stderr
    assert abs(found.cases["x_rms"][0] / solved(sweep, "--backend=cpu").cases["x_rms"][0] - 1) > 1e-4
