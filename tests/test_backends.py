"""The scheduler, and the CPU's instruction sets."""

import io
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import measure, plain, run
from support import ANALYSES, DOUBLE, FIXED, chain, friction, instruction_sets, oscillator, sweep_of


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
