"""Interfaces and the iterative harmonic balance, against the dense one, time stepping and closed forms."""

import json

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose

import random_study
from harness import ROOT, call, plain, run
from support import DOUBLE, first_harmonic, friction, solved

LAP = ROOT / "sweeps" / "lap-joint.json"
CONTACTS = 8
FIXED = {"type": "hhb", "harmonics": [0, 1, 2, 3], "samples": 64, "refine_peak": False}


def strip(folder, analysis, damping=None, **more):
    """A chain of nodes that a varying pressure holds to the ground, shaken along, across and off it."""
    rng = np.random.default_rng(3)
    stretch = np.eye(CONTACTS) - np.eye(CONTACTS, k=-1)
    stiffness = np.kron(1e4 * stretch.T @ stretch, [[3, 0.5, 0.2], [0.5, 2, 0], [0.2, 0, 1]])
    (folder / "strip.dof").write_text("".join(f"{n + 1}.{d}\n" for n in range(CONTACTS) for d in (1, 2, 3)))
    rows = [f"{n + 1},ground,{rng.uniform(0.5, 1.5)},0,0,1,{12 - n}\n" for n in range(CONTACTS)]
    (folder / "pairs.csv").write_text("node_a,node_b,area,nx,ny,nz,preload\n" + "".join(rows))
    law = {"law": "contact", "stiffness": 3e3, "normal_stiffness": 5e3, "friction": 0.3}
    return {
        "model": {
            "mass": np.eye(3 * CONTACTS),
            "stiffness": stiffness,
            "dofs": folder / "strip.dof",
            "damping": damping or {"rayleigh": {"mass": 4}},
        },
        "joints": [{"name": "face", "interface": {"file": folder / "pairs.csv"}} | law],
        "loads": [{"weights": {"8.1": 1, "8.2": 0.4, "8.3": 0.8}, "amplitude": "force"}],
        "probes": [{"name": "x", "at": "8.1"}],
        "parameters": {"force": [0.01, 3, 8]},
        "analysis": analysis,
    } | more


def both_ways(sweep):
    return [solved(sweep, env={"SLIPSWEEP_BALANCE": way}) for way in ("iterative", "dense")]


def assert_same_points(found, expected, tolerance):
    for name in expected:
        if name.endswith(("_amp", "_energy", "_slip", "_share", "_mean")) or name in ("frequency_hz", "zeta"):
            assert_allclose(found[name], expected[name], rtol=tolerance, atol=1e-9, err_msg=name)


@pytest.mark.parametrize(
    "damping",
    [
        None,
        {"modal": 0.03},
        {"rayleigh": {"mass": 1, "stiffness": 5e-4}},
        {"loss_factor": 0.05},
        {"matrix": np.diag(np.linspace(1, 6, 3 * CONTACTS))},
    ],
)
def test_the_iterative_balance_agrees_with_the_dense_one(damping, tmp_path):
    sweep = strip(tmp_path, FIXED | {"frequency_hz": [6, 9, 12]}, damping)
    sweep["joints"] += [
        friction("ren", at="4.2", slip_force=0.2),
        {"name": "link", "law": "linear", "between": ["2.1", "7.1"], "stiffness": 500, "damping": 2},
    ]
    sweep["loads"] += [{"at": "5.3", "amplitude": 3, "harmonic": 0}, {"at": "3.1", "amplitude": 0.2, "harmonic": 2}]
    sweep["probes"] += [{"name": "a", "at": "6.3", "quantity": "acceleration"}]
    iterative, dense = both_ways(sweep | {"output": {"waveforms": [2], "samples": 16}})
    assert dense.points["face_slip_share"].max() > 0 and dense.points["face_open_share"].max() > 0
    assert_same_points(iterative.points, dense.points, 1e-4)
    assert_allclose(iterative.cases["x_peak_zeta"], dense.cases["x_peak_zeta"], rtol=1e-4)
    for name, expected in dense.tables["waveforms"].items():
        assert_allclose(
            iterative.tables["waveforms"][name], expected, atol=1e-4 * np.abs(expected).max(), err_msg=name
        )


@pytest.mark.parametrize("seed", range(6))
def test_both_agree_on_random_friction_joints_with_peaks(seed):
    sweep = random_study.random_system(seed)
    sweep["analysis"] |= {"type": "hhb", "harmonics": [1, 3, 5], "refine_peak": True}
    iterative, dense = both_ways(sweep)
    assert_same_points(iterative.points, dense.points, 1e-3)
    assert_allclose(iterative.cases["x_peak"], dense.cases["x_peak"], rtol=1e-3)


@pytest.mark.parametrize("damping", [{"rayleigh": {"mass": 0.5}}, {"modal": 0.004}])
def test_both_agree_on_a_nonlinear_mode(damping, tmp_path):
    analysis = {"type": "nonlinear_mode", "amplitude": [1e-5, 1e-3], "harmonics": [0, 1], "samples": 32}
    iterative, dense = both_ways(
        strip(tmp_path, analysis, damping, parameters={"force": 1}, probes=[{"name": "x", "at": "8.2"}])
    )
    assert dense.points["face_energy"][1] > 1e-6
    assert_same_points(iterative.points, dense.points, 1e-4)


def test_a_tolerance_is_met_and_the_interface_takes_the_loads_work(tmp_path):
    band = {"frequency_hz": [6, 10], "refine_peak": False}
    sweep = strip(tmp_path, band | {"type": "hhb", "tolerance": 0.003})
    sweep["probes"] += [{"name": "drive", "weights": sweep["loads"][0]["weights"]}]
    balanced = solved(sweep).points
    stepped = solved(sweep | {"analysis": band | {"type": "steady", "tolerance": 0.003}}).points
    assert_allclose(first_harmonic(balanced), first_harmonic(stepped), rtol=0.005)
    assert_allclose(balanced["face_energy"], stepped["face_energy"], rtol=0.02, atol=1e-9)
    assert_allclose(balanced["face_open_share"], stepped["face_open_share"])

    sweep["model"]["damping"] = {"rayleigh": {"mass": 0}}
    points = solved(
        sweep | {"parameters": {"force": 8}, "analysis": FIXED | {"frequency_hz": 7.5, "samples": 2048}}
    ).points
    assert points["face_energy"].min() > 1e-3
    assert_allclose(points["face_energy"], -np.pi * 8 * first_harmonic(points, "drive").imag, rtol=0.005)


def test_the_contacts_add_up_to_the_interface(tmp_path):
    analyses = {
        "points": FIXED | {"frequency_hz": 10},
        "cases": {"type": "static", "steps": 30},
    }
    for table, analysis in analyses.items():
        result = solved(strip(tmp_path, analysis, parameters={"force": [0.01, 12]}, output={"contacts": [0, 1]}))
        whole, contacts = result.tables[table], result.tables["contacts"]
        area, state = (contacts[name].reshape(2, CONTACTS) for name in ("contact_area", "contact_state"))
        assert_allclose((area * contacts["dissipation"].reshape(2, -1)).sum(1), whole["face_energy"], atol=1e-9)
        for number, name in enumerate(("stick", "slip", "open")):
            assert_allclose(whole[f"face_{name}_share"], (area * (state == number)).sum(1) / area.sum(1))
        assert whole["face_stick_share"][0] == 1 > whole["face_stick_share"][1]
        assert_allclose(contacts["rest_pressure"], [*range(12, 12 - CONTACTS, -1)] * 2)


def test_the_modes_of_a_stuck_interface(tmp_path):
    sweep = strip(tmp_path, {"type": "modes", "count": 3}, {"modal": 0}, parameters={"force": 0})
    result = solved(sweep)
    springs = np.kron(np.diag(result.tables["contacts"]["contact_area"]), np.diag([3e3, 3e3, 5e3]))
    expected = np.sqrt(scipy.linalg.eigvalsh(sweep["model"]["stiffness"] + springs)[:3]) / (2 * np.pi)
    assert_allclose([result.cases[f"mode{n}_hz"][0] for n in (1, 2, 3)], expected, rtol=1e-9)


@pytest.mark.sanitized
@pytest.mark.parametrize("memory", [{}, {"DOUBLE_MEMORY": "1500000"}])
def test_the_double_agrees_with_the_cpu_and_uses_the_libraries(memory, tmp_path):
    sweep = strip(tmp_path, FIXED | {"frequency_hz": [9, 9.2]})
    sweep["joints"].append(friction(at="4.2"))
    log = {"DOUBLE_LOG": str(tmp_path / "log")}
    found = solved(sweep, "--backend", "cuda", env=DOUBLE | log | memory).points
    assert_same_points(found, solved(sweep, "--backend", "cpu").points, 1e-4)
    assert all(call in (tmp_path / "log").read_text() for call in ("gemm", "fft", "march_contacts"))


def test_a_saved_model_and_merged_shards_keep_the_interface(tmp_path):
    sweep = strip(tmp_path, FIXED | {"frequency_hz": 9}, output={"contacts": [0, 1, 2]})
    path, saved = tmp_path / "sweep.json", tmp_path / "saved.json"
    path.write_text(json.dumps({"format": 1} | sweep, default=plain))
    whole = solved(sweep).files
    assert call("condense", path, "--out", saved).returncode == 0
    for shard in (0, 1):
        assert call("run", path, "--shard", f"{shard}/2", "--out", tmp_path / str(shard)).returncode == 0
    assert call("merge", tmp_path / "0", tmp_path / "1", "--out", tmp_path / "all").returncode == 0
    again = solved(sweep | {"model": {"condensed": saved}}).files
    for name in ("points.csv", "contacts.csv"):
        assert whole[name] == again[name] == (tmp_path / "all" / name).read_bytes()


def lap(bolts, analysis, *options):
    sweep = json.loads(LAP.read_text())
    for key in ("stiffness", "mass", "dofs", "mesh"):
        sweep["model"][key] = LAP.parent / sweep["model"][key]
    if analysis["type"] in ("hhb", "static"):
        sweep["loads"].append({"at": "1206.3", "amplitude": "bolt / 5000"})
    return run(sweep | {"parameters": {"bolt": bolts, "mu": 0.3}, "analysis": analysis, "output": {}}, *options)


def test_the_lap_joint_has_no_scale_but_its_bolt_force():
    analysis = {"type": "nonlinear_mode", "amplitude": [1e-5, 1e-3, 2e-3], "harmonics": [0, 1, 2, 3], "samples": 64}
    points = lap([1000, 2000], analysis).points
    assert set(points["status"]) == {"ok"}
    assert_allclose(points["zeta"][1], points["zeta"][5], rtol=1e-4)
    assert_allclose(4 * points["lap_energy"][1], points["lap_energy"][5], rtol=1e-4)
    assert points["zeta"][1] > 1.2 * points["zeta"][0]

    # At a small amplitude it is the preloaded mode, with the damping in proportion to the mass.
    modes = lap(1000, {"type": "modes", "count": 1}).cases
    assert_allclose(points["frequency_hz"][0], modes["mode1_hz"], rtol=1e-6)
    assert_allclose(
        [points["zeta"][0], modes["mode1_zeta"][0]], 0.25 / (4 * np.pi * modes["mode1_hz"][0]), rtol=1e-3
    )


def test_a_floating_strip_bends_alike_in_a_static_analysis_and_at_a_low_frequency():
    bent = lap(1000, {"type": "static", "steps": 2})
    tip = bent.tables["waveforms"]["tip"]
    slow = lap(1000, FIXED | {"frequency_hz": 0.1}).points
    assert_allclose([np.ptp(tip) / 2, tip[0]], [slow["tip_amp"][0], slow["tip_mean"][0]], rtol=1e-4)
    assert bent.cases["shank1_energy"] == 0


def test_one_case_gives_the_same_tables_on_any_threads():
    analysis = FIXED | {"frequency_hz": [39.3, 39.4]}
    one, three = (lap(1000, analysis, "--threads", threads, "--backend", "cpu") for threads in (1, 3))
    assert one.status == 0 and one.points["lap_energy"].min() > 0
    assert all(one.files[name] == three.files[name] for name in ("points.csv", "contacts.csv"))


def test_progress_counts_iterations_within_a_case(tmp_path):
    lines = run(strip(tmp_path, FIXED | {"frequency_hz": 9}, parameters={"force": 3}), "--progress", "json").stderr
    first, *_, last = map(json.loads, lines.splitlines())
    assert first["iterations"] == 0 < last["iterations"]
