"""The scheduler, the CPU's instruction sets, and the CUDA back end on the test double."""

import io
import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import ROOT, call, measure, plain, run
from support import DOUBLE, chain, friction, instruction_sets, oscillator

JOINTS = [friction("ren", slip_force="slip"), friction(stiffness="k", between=[1, 3], name="stiff")]
GRID = {"slip": {"from": 0.05, "to": 5, "count": 13, "scale": "log"}, "k": [100, -1, 3000]}
ANALYSES = {
    "steady": {"type": "steady", "frequency_hz": {"from": 2, "to": 4, "count": 3}},
    "one": {"type": "steady", "frequency_hz": [2.5], "method": "one"},
    "hhb": {"type": "hhb", "frequency_hz": {"from": 2, "to": 4, "count": 7}},
    "transient": {"type": "transient", "duration": 2, "initial": {"velocity": [{"at": 3, "value": 0.1}]}},
}
FIXED = {
    "steady": {"type": "steady", "frequency_hz": [2, 3], "steps_per_period": 32, "periods": 60},
    "hhb": {"type": "hhb", "frequency_hz": [2, 2.1], "harmonics": [1, 3], "samples": 32, "refine_peak": False},
}


def sweep_of(analysis):
    return chain(JOINTS, analysis, {"modal": 0.05}, parameters=GRID) | (
        {"loads": []} if analysis["type"] == "transient" else {}
    )


def tables(result):
    return {name: data for name, data in result.files.items() if name.endswith(".csv")}


@pytest.mark.parametrize("kind", ANALYSES)
def test_the_tables_do_not_depend_on_threads_or_batches(kind):
    sweep = sweep_of(ANALYSES[kind])
    whole = run(sweep, "--threads", 1)
    assert whole.status == 3 and set(whole.cases["status"]) == {"ok", "invalid"}
    for options in (["--threads", 3], ["--threads", 2, "--batch", 1], ["--batch", 7]):
        assert tables(run(sweep, *options)) == tables(whole)


@pytest.mark.parametrize("kind", FIXED)
def test_every_instruction_set_agrees(kind):
    results = {isa: run(sweep_of(FIXED[kind]), env={"SLIPSWEEP_ISA": isa}) for isa in instruction_sets()}
    for isa, result in results.items():
        assert result.record["isa"] == isa
        assert_allclose(result.points["x_amp"], results["scalar"].points["x_amp"], rtol=1e-9)
    assert run(sweep_of(FIXED[kind]), env={"SLIPSWEEP_ISA": "z80"}).status == 2


def test_npy_holds_what_csv_does():
    sweep = sweep_of(FIXED["hhb"]) | {"probes": [{"name": 'tip\'s \N{GREEK SMALL LETTER PHI}, "z"', "at": 3}]}
    points, array = (
        run(sweep).points,
        np.load(io.BytesIO(run(sweep | {"output": {"points": "npy"}}).files["points.npy"])),
    )
    assert list(array.dtype.names) == list(points) and list(array["status"].astype(str)) == list(
        points.pop("status")
    )
    for name, column in points.items():
        assert_allclose(array[name], column, rtol=1e-11)
    assert "points.csv" not in run(sweep | {"output": {"points": "none"}}).files


def test_memory_does_not_grow_with_the_cases(tmp_path):
    analysis = {
        "type": "steady",
        "frequency_hz": 0.3,
        "steps_per_period": 8,
        "periods": 12,
        "periodic_tolerance": 0.1,
    }
    sweep = oscillator(
        [friction(stiffness=1, slip_force="slip", at=1)],
        analysis,
        damping=1.5,
        parameters={"slip": {"from": 0.1, "to": 1, "count": 1000000}},
    )
    (tmp_path / "sweep.json").write_text(json.dumps({"format": 1} | sweep, default=plain))
    assert measure("run", tmp_path / "sweep.json", "--backend", "cpu")[1] < 200


def on_double(sweep, *options, **settings):
    return run(
        sweep,
        "--backend",
        "cuda",
        *options,
        env=DOUBLE | {f"DOUBLE_{key.upper()}": str(value) for key, value in settings.items()},
    )


@pytest.mark.sanitized
def test_selftest_passes_on_the_double_and_fails_on_a_faulty_device():
    sound = call("selftest", env=DOUBLE)
    assert sound.returncode == 0 and sound.stdout.count("test double") >= 7 and "FAILED" not in sound.stdout
    faulty = call("selftest", env=DOUBLE | {"DOUBLE_SKEW": "1.0000001"})
    assert faulty.returncode == 1 and "FAILED" in faulty.stdout


@pytest.mark.parametrize("kind", ANALYSES)
def test_adaptive_runs_on_the_double_agree_with_the_cpu(kind):
    sweep = sweep_of(ANALYSES[kind]) | {"parameters": {"slip": [0.1, 1], "k": [100, -1]}}
    double, cpu = on_double(sweep), run(sweep)
    column = "x_rms" if kind == "transient" else "x_peak"
    assert double.record["backend"] == "cuda" and list(double.cases["status"]) == list(cpu.cases["status"])
    assert_allclose(double.cases[column], cpu.cases[column], rtol=1e-3)


@pytest.mark.sanitized
@pytest.mark.parametrize("kind", FIXED)
@pytest.mark.parametrize("settings", [{"devices": 3}, {"memory": 1200000}, {"hidden_memory": 1e9 - 800000}])
def test_several_devices_and_little_memory(kind, settings, tmp_path):
    sweep = sweep_of(FIXED[kind]) | {"parameters": GRID | {"more": [1, 2, 3, 4]}}
    double = on_double(sweep, log=tmp_path / "log", **settings)
    assert double.status == 3, double.stderr
    assert_allclose(double.points["x_amp"], run(sweep).points["x_amp"], rtol=1e-9)
    assert len({line.split()[0] for line in (tmp_path / "log").read_text().splitlines()}) == settings.get(
        "devices", 1
    )


def test_two_streams_take_turns_and_the_libraries_are_used(tmp_path):
    on_double(
        sweep_of(FIXED["hhb"] | {"harmonics": list(range(1, 19, 2)), "samples": 64})
        | {"parameters": GRID | {"more": [1, 2]}},
        log=tmp_path / "log",
    )
    _, stream, what = zip(*(line.split() for line in (tmp_path / "log").read_text().splitlines()), strict=True)
    computing = [own for own, kind in zip(stream, what, strict=True) if kind == "getrf"]
    assert sum(a != b for a, b in zip(computing, computing[1:], strict=False)) >= 3
    assert {"gemm", "fft", "getrf", "getrs", "upload", "download"} <= set(what)


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"devices": 0}, "sees no GPU"),
        ({"devices": -1}, "driver is missing"),
        ({"memory": 2000}, "too little free memory"),
        ({"fault": "3:700"}, "error 700"),
        ({"skew": 1.01}, "the GPU and the CPU differ"),
    ],
)
def test_a_gpu_that_fails_stops_the_run_and_leaves_no_table(settings, message):
    result = on_double(sweep_of(FIXED["hhb"]), **settings)
    assert result.status == 1 and message in result.stderr and not result.tables


def test_auto_takes_a_gpu_only_where_it_wins():
    def backend(copies, kilohertz, devices=1):
        sweep = sweep_of(FIXED["steady"] | {"periods": 2}) | {
            "parameters": GRID | {"more": {"from": 0, "to": 1, "count": copies}}
        }
        return run(
            sweep, "--threads", 1, env=DOUBLE | {"DOUBLE_KILOHERTZ": str(kilohertz), "DOUBLE_DEVICES": str(devices)}
        ).record["backend"]

    assert [backend(40, 1e8), backend(1, 1e8), backend(40, 1e3), backend(40, 1e8, -1)] == [
        "cuda",
        "cpu",
        "cpu",
        "cpu",
    ]


@pytest.mark.skipif("cuda: none" not in call("devices").stdout, reason="there is a GPU")
def test_without_a_gpu_cuda_says_why():
    result = run(sweep_of(FIXED["hhb"]), "--backend", "cuda")
    assert result.status == 1 and "the CUDA back end cannot run: " in result.stderr and not result.files


@pytest.mark.parametrize("backend", ["cpu", "cuda"])
def test_the_record_counts_the_rounds_that_lanes_were_busy(backend):
    analysis = {
        "type": "steady",
        "frequency_hz": [2, 3, 4],
        "steps_per_period": 64,
        "periods": 7,
        "refine_peak": False,
    }
    record = run(chain([friction()], analysis), "--backend", backend, env=DOUBLE).record
    assert record["kernels"]["busy_lane_rounds"] == 3 * 7 <= record["kernels"]["lane_rounds"]
    assert 0 < record["kernels"]["seconds"] <= record["timings"]["solve_s"]


def test_selftest_runs_every_kernel(tmp_path):
    call("selftest", env=DOUBLE | {"DOUBLE_LOG": str(tmp_path / "log")})
    kernels = set(re.findall(r"^  ROW\((\w+)", (ROOT / "kernels" / "cuda" / "launch.h").read_text(), re.MULTILINE))
    assert len(kernels) > 10
    assert kernels <= set((tmp_path / "log").read_text().split())
