"""The host's side of the CUDA back end, on the test double: feeding a device, choosing it, and distrusting it."""

import collections
import json
import re

import pytest
from numpy.testing import assert_allclose

from harness import ROOT, call, run
from support import ANALYSES, FIXED, GRID, chain, double_with, friction, on_double, oscillator, sweep_of

LIBRARIES = {"SLIPSWEEP_FUSED": "0"}


def events_in(trace):
    return [json.loads(line) for line in trace.read_text().splitlines()]


@pytest.mark.parametrize(
    ("profile", "name", "gigabytes", "teraflops"),
    [("a100", "A100", 40, 9.7), ("h100", "H100", 80, 34), ("l4", "L4", 24, 0.47)],
)
def test_a_profile_has_its_data_sheets_rate_and_says_that_it_is_no_gpu(profile, name, gigabytes, teraflops):
    (line,) = [
        own for own in call("devices", env=double_with(profile=profile)).stdout.splitlines() if "cuda 0" in own
    ]
    assert f"as an {name}, not a GPU" in line
    assert float(re.search(r"([\d.]+) GB", line)[1]) == gigabytes
    assert float(re.search(r"([\d.]+) GFLOP", line)[1]) == pytest.approx(1e3 * teraflops, rel=0.02)


@pytest.mark.sanitized
def test_selftest_passes_on_the_double_and_runs_every_kernel(tmp_path):
    done = call("selftest", env=double_with(log=tmp_path / "log"))
    assert done.returncode == 0 and done.stdout.count("test double") >= 19 and "FAILED" not in done.stdout
    sources = "".join(path.read_text() for path in (ROOT / "kernels" / "cuda").iterdir())
    kernels = set(re.findall(r"^(?:  ROW|ENTRY|GLOBAL|FEW_KERNEL)\(([a-z_]+)", sources, re.MULTILINE))
    assert len(kernels) > 20
    assert kernels <= set((tmp_path / "log").read_text().split())


def test_selftest_fails_on_a_slightly_faulty_device():
    done = call("selftest", env=double_with(skew=1.0000001))
    assert done.returncode == 1 and "FAILED" in done.stdout


def test_selftest_fails_where_only_an_energy_is_wrong():
    """This is the first case of the trial of one Jenkins joint."""
    analysis = {
        "type": "steady",
        "frequency_hz": [2, 5],
        "steps_per_period": 128,
        "periods": 10,
        "periodic_tolerance": 0.5,
    }
    sweep = chain([friction(slip_force=0.1)], analysis, {"modal": 0.2})
    sweep["model"]["mass"] = [[1, 0, 0], [0, 1, 0], [0, 0, 0.5]]
    energy = run(sweep).points["j_energy"][0]
    done = call("selftest", env=double_with(skew=1.02, skew_from=energy * (1 - 1e-9), skew_to=energy * (1 + 1e-9)))
    assert done.returncode == 1 and re.search("FAILED one Jenkins joint +2.0e-02.* joint1_", done.stdout), (
        done.stdout
    )


@pytest.mark.parametrize("kind", FIXED)
def test_a_run_stops_where_only_the_energies_are_wrong(kind):
    """In these units the energies are the only numbers above 1e11."""
    sweep = chain([friction(slip_force=3e8)], FIXED[kind], {"modal": 0.05}, loads=[{"at": 3, "amplitude": 1e9}])
    assert on_double(sweep).status == 0
    result = on_double(sweep, skew=1.02, skew_from=1e11, skew_to=1e30)
    assert result.status == 1 and "the GPU and the CPU differ by 0.02" in result.stderr and not result.tables


@pytest.mark.parametrize("kind", ANALYSES)
def test_adaptive_runs_on_the_double_agree_with_the_cpu(kind):
    sweep = sweep_of(ANALYSES[kind]) | {"parameters": {"slip": [0.1, 1], "k": [100, -1]}}
    double, cpu = on_double(sweep), run(sweep)
    column = "x_rms" if kind == "transient" else "x_peak"
    assert double.record["backend"] == "cuda" and list(double.cases["status"]) == list(cpu.cases["status"])
    assert_allclose(double.cases[column], cpu.cases[column], rtol=1e-3)


@pytest.mark.sanitized
@pytest.mark.parametrize(("kind", "env"), [("steady", {}), ("hhb", {}), ("hhb", LIBRARIES)])
@pytest.mark.parametrize("settings", [{"devices": 3}, {"memory": 1200000}, {"hidden_memory": 1e9 - 800000}])
def test_several_devices_and_little_memory(kind, env, settings, tmp_path):
    sweep = sweep_of(FIXED[kind]) | {"parameters": GRID | {"more": [1, 2, 3, 4]}}
    double = on_double(sweep, env=env, log=tmp_path / "log", **settings)
    assert double.status == 3, double.stderr
    assert_allclose(double.points["x_amp"], run(sweep).points["x_amp"], rtol=1e-9)
    devices = {line.split()[0] for line in (tmp_path / "log").read_text().splitlines() if "upload" in line}
    assert len(devices) == settings.get("devices", 1)


@pytest.mark.parametrize("analysis", [FIXED["hhb"], FIXED["hhb"] | {"stability": True}])
def test_every_thread_feeds_the_device_through_a_stream_of_its_own(analysis, tmp_path):
    on_double(sweep_of(analysis), "--threads", 6, trace=tmp_path / "trace")
    assert len({own["thread"] for own in events_in(tmp_path / "trace") if own["name"] == "balance_masing"}) == 6


def test_modes_take_every_thread_and_leave_the_device_alone(tmp_path):
    record = on_double(sweep_of({"type": "modes", "count": 2}), "--threads", 3, log=tmp_path / "log").record
    assert (record["backend"], record["threads"]) == ("cpu", 3) and not (tmp_path / "log").exists()


def test_the_generations_of_an_optimisation_share_their_streams_plans_and_constants(tmp_path):
    sweep = sweep_of(FIXED["hhb"]) | {
        "parameters": {"slip": {"from": 0.05, "to": 5}, "k": {"from": 100, "to": 3000}},
        "design": {"type": "optimise", "minimise": "x_peak"},
    }
    result = on_double(sweep, "--threads", 2, env=LIBRARIES, trace=tmp_path / "trace")
    events = events_in(tmp_path / "trace")
    calls = collections.Counter(own["name"] for own in events)
    assert result.status == 0 and calls["pack_results"] > 20 and calls["fft"] and calls["getrf"]
    assert calls["handle"] <= 4 and calls["pin"] <= 5 and calls["plan"] <= 20 and calls["allocate"] <= 40


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"devices": 0}, "sees no GPU"),
        ({"devices": -1}, "driver is missing"),
        ({"memory": 2000}, "too little free memory"),
        ({"fault": "1:700"}, "a trial kernel"),
        ({"fault": "3:700"}, "error 700"),
        ({"skew": 1.01}, "the GPU and the CPU differ"),
    ],
)
def test_a_gpu_that_fails_stops_the_run_and_leaves_no_table(settings, message):
    result = on_double(sweep_of(FIXED["hhb"]), **settings)
    assert result.status == 1 and message in result.stderr and not result.tables


def with_auto(cases, periods, threads=1, **settings):
    """The scalar build makes a sweep that is long by the forecast without a long test."""
    analysis = {
        "type": "steady",
        "frequency_hz": 0.3,
        "steps_per_period": 64,
        "periods": periods,
        "refine_peak": False,
    }
    parameters = {"slip": {"from": 0.1, "to": 1, "count": cases}}
    sweep = oscillator(
        [friction(stiffness=1, slip_force="slip", at=1)], analysis, damping=1.5, parameters=parameters
    )
    env = double_with(**{"profile": "a100", "code": "c"} | settings) | {"SLIPSWEEP_ISA": "scalar"}
    result = run(sweep, "--threads", threads, env=env, read=False)
    assert result.status == 0, result.stderr
    return result.record["backend"], result.stdout + result.stderr


def test_auto_takes_a_gpu_for_many_cases():
    backend, said = with_auto(20000, 200)
    assert backend == "cuda" and "GPU is not used" not in said


def test_auto_leaves_the_gpu_unstarted_for_a_short_sweep(tmp_path):
    assert with_auto(100, 20, log=tmp_path / "log")[0] == "cpu" and not (tmp_path / "log").exists()


@pytest.mark.parametrize(
    ("cases", "periods", "settings", "reason"),
    [
        (2, 2000000, {}, "this sweep is projected to take"),
        (20000, 200, {"fault": "1:700"}, "the GPU failed in a trial kernel"),
        (20000, 200, {"devices": -1}, "the NVIDIA driver is missing"),
    ],
)
def test_auto_falls_back_to_the_cpu_and_says_why(cases, periods, settings, reason):
    backend, said = with_auto(cases, periods, **settings)
    assert backend == "cpu" and f"Note: the GPU is not used, because {reason}" in said


@pytest.mark.skipif("cuda: none" not in call("devices").stdout, reason="there is a GPU")
def test_without_a_gpu_cuda_says_why():
    result = run(sweep_of(FIXED["hhb"]), "--backend", "cuda")
    assert result.status == 1 and "the CUDA back end cannot run: " in result.stderr and not result.files
