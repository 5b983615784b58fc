"""`fit`: known joints are recovered, and the intervals mean what they say."""

import json
import xml.etree.ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import SHARED, call, plain
from ren_case_a import JOINT_STIFFNESS, identify
from support import chain, needs_shared, ren_curve, ren_sliders, solved

TURNS = np.linspace(0, 2.3, 300)


def save(path, **columns):
    np.savetxt(path, np.array(list(columns.values())).T, delimiter=",", header=",".join(columns), comments="")
    return path


def fitted(path, *options, status=(0,)):
    done = call("fit", path, "--out", path.parent / "out", *options)
    assert done.returncode in status, done.stdout + done.stderr
    return json.loads((path.parent / "out" / "fit.json").read_text())


def refusal(path, *options):
    done = call("fit", path, "--out", path.parent / "refused", *options)
    assert done.returncode == 2 and not (path.parent / "refused").exists()
    return done.stderr


@pytest.mark.sanitized
@pytest.mark.parametrize("law", ["jenkins", "ren", "shoukry", "burdekin", "cubic"])
def test_the_right_law_ranks_first_on_a_noisy_loading_curve(law, tmp_path):
    u = np.linspace(0, 4e-6, 120)
    force = {
        "jenkins": np.minimum(2e7 * u, 20),
        "ren": ren_curve(u, 2e7, 20, 1.5),
        "shoukry": 20 * -np.expm1(-1e6 * u),
        "burdekin": 20 - 20 * (1 - np.minimum(5e5 * u, 1)) ** 2,
        "cubic": 3e17 * u**3,
    }[law] + np.random.default_rng(1).normal(0, 0.02, 120)
    joint = fitted(save(tmp_path / "curve.csv", displacement=u, force=force))["joint"]
    assert joint["law"] == law
    assert_allclose(joint["stiffness"], 3e17 if law == "cubic" else 2e7, 0.01)
    assert "measured" in "".join(xml.etree.ElementTree.parse(tmp_path / "out" / "fit.svg").getroot().itertext())


@pytest.mark.parametrize("seed", range(6))
def test_laws_that_share_a_loading_curve_tie_and_the_plainer_is_given(seed, tmp_path):
    u = np.linspace(0, 4e-6, 120)
    force = 20 * -np.expm1(-1e6 * u) + np.random.default_rng(seed).normal(0, 0.02 * (seed > 0), 120)
    done = call("fit", save(tmp_path / "curve.csv", displacement=u, force=force), "--out", tmp_path / "out")
    record = json.loads((tmp_path / "out" / "fit.json").read_text())
    assert record["joint"]["law"] == "shoukry" and "dahl" in record["tied_with"]
    assert list(record["ranking"])[:2] == ["shoukry", "dahl"]
    assert "these data cannot tell shoukry from dahl" in done.stdout


def test_whole_loops_tell_those_laws_apart(tmp_path):
    u, force = 2 * np.sin(2 * np.pi * TURNS), [0.0]
    for travel in np.diff(u):
        limit = np.sign(travel)
        force.append(limit + (force[-1] - limit) * np.exp(-abs(travel)))
    force += np.random.default_rng(0).normal(0, 0.002, len(u))
    record = fitted(save(tmp_path / "loop.csv", displacement=u, force=force))
    assert record["joint"]["law"] == "dahl" and record["tied_with"] == []


def test_intervals_cover_the_truth_as_often_as_they_claim(tmp_path):
    u, truth = 3 * np.sin(2 * np.pi * TURNS), {"stiffness": 2, "slip_force": 1.5, "spread": 2.5}
    clean, rng, covered = ren_sliders(u, **truth), np.random.default_rng(2), []
    for _ in range(200):
        # A record that starts within a loop, with offsets in both channels.
        path = save(
            tmp_path / "loop.csv", displacement=u[90:] + 5, force=clean[90:] + 0.3 + rng.normal(0, 0.03, 210)
        )
        found = fitted(path, "--law", "ren")["unknowns"]
        covered.append([found[key]["lower"] < value < found[key]["upper"] for key, value in truth.items()])
    assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.04)


def test_a_joint_that_never_slips_does_not_fix_its_slip_force(tmp_path):
    u, noise = 0.5 * np.sin(2 * np.pi * TURNS), np.random.default_rng(3).normal(0, 0.002, 300)
    path = save(tmp_path / "loop.csv", displacement=u, force=2 * u + noise)
    free = fitted(path, "--law", "jenkins", status=(3,))["unknowns"]
    assert free["stiffness"]["fixed"] and not free["slip_force"]["fixed"]
    save(path, displacement=u, force=ren_sliders(u, 2, 1.5, 3) + noise)
    given = fitted(path, "--law", "ren", "--slip-force", 1.5)["joint"]
    assert given["slip_force"] == 1.5 and given["spread"] == pytest.approx(3, 0.01)


def test_a_law_of_velocity_and_its_joint_in_a_sweep(tmp_path):
    time = np.linspace(0, 2.25, 1000)
    u, velocity = np.sin(2 * np.pi * time), 2 * np.pi * np.cos(2 * np.pi * time)
    joint = fitted(save(tmp_path / "loop.csv", time=time, displacement=u, force=3 * np.tanh(velocity / 2)))["joint"]
    assert joint == {"law": "tanh", "slip_force": pytest.approx(3, 1e-3), "velocity": pytest.approx(2, 1e-3)}
    solved(chain([joint | {"at": 2}], {"type": "hhb", "frequency_hz": 2}))


def test_records_that_cannot_be_fitted(tmp_path):
    path, ramp = tmp_path / "loop.csv", np.arange(20.0)
    assert "too short" in refusal(save(path, displacement=ramp[:4], force=ramp[:4]))
    assert "force is constant" in refusal(save(path, displacement=ramp, force=0 * ramp + 2))
    assert "displacement is constant" in refusal(save(path, displacement=0 * ramp, force=ramp))
    assert '"time"' in refusal(save(path, displacement=ramp, force=ramp), "--law", "lugre")
    assert '"jenkins"' in refusal(path, "--law", "jenkin")
    noise = np.random.default_rng(0).normal(size=300)
    assert not fitted(save(path, displacement=np.sin(7 * TURNS), force=noise), status=(3,))["trusted"]


def test_a_row_of_units_is_passed_over_and_a_spreadsheets_error_is_not(tmp_path):
    path, rows = tmp_path / "loop.csv", "".join(f"{min(2 * u, 9)},{u}\n" for u in range(12))
    path.write_text("Force,Displacement\nkN,mm\n" + rows)
    assert fitted(path, "--law", "jenkins")["joint"]["slip_force"] == pytest.approx(9)
    path.write_text("force,displacement\n#DIV/0!,0\n" + rows)
    assert 'loop.csv:2: column 1: "#DIV/0!"' in refusal(path)
    path.write_text("load,travel\n" + rows)
    assert 'no column is named "displacement"' in refusal(path)


@needs_shared
def test_the_measured_damper_is_fitted_and_called_poor(tmp_path):
    """It has backlash, and unequal forces in its two directions. No law here has either."""
    (source,) = (SHARED / "data" / "hysteresis").glob("*.json")
    time, u, force = np.array(json.loads(source.read_text())["data"]).T[:3]
    found = fitted(save(tmp_path / "damper.csv", time=time, displacement=u, force=force), status=(3,))
    model = np.loadtxt(tmp_path / "out" / "fit.csv", delimiter=",", skiprows=1)[:, 2]
    assert_allclose(found["rms"], np.sqrt(np.mean((model - force) ** 2)) / np.abs(force).max(), 1e-6)
    assert 0.1 < found["rms"] < 0.25 and not found["trusted"]


@pytest.mark.sanitized
@pytest.mark.parametrize("weighting", ["none", "frequency", "row", "equation"])
def test_rens_case_a_is_exact_from_clean_frfs(weighting, tmp_path):
    for stiffness, loss in identify(tmp_path, 0, weighting=weighting)[:2]:
        assert_allclose(stiffness, JOINT_STIFFNESS, 1e-6)
        assert_allclose(loss, JOINT_STIFFNESS / 1000, 1e-4)


def test_refinement_and_a_restriction_resist_noise(tmp_path):
    direct, refined, _ = identify(tmp_path, 0.05, weighting="none")
    # Ren's table 6.3 has errors of up to 9 % with weighting, and 78 % without.
    assert np.abs(refined[0] / JOINT_STIFFNESS - 1).max() < 0.09 < np.abs(direct[0] / JOINT_STIFFNESS - 1).max()
    beam = identify(tmp_path, 0.05, restriction={"beam": JOINT_STIFFNESS}, terms=["stiffness", "mass"])[2][
        "unknowns"
    ]
    assert beam["stiffness[beam]"]["lower"] < 1 < beam["stiffness[beam]"]["upper"] < 1.05


def test_frfs_on_other_frequencies_are_refused(tmp_path):
    identify(tmp_path, 0)
    assembly = tmp_path / "assembly.csv"
    assembly.write_text(assembly.read_text().replace(",400.0,", ",390.0,"))
    (tmp_path / "other").mkdir()
    done = call("fit", tmp_path / "fit.json", "--out", tmp_path / "other")
    assert done.returncode == 2 and "frequencies are not those of the substructures" in done.stderr


@pytest.mark.parametrize("kind", ["hhb", "nonlinear_mode"])
def test_a_law_from_responses_at_several_levels(kind, tmp_path):
    """The data are the describing function of a Jenkins element on a unit oscillator."""
    size = np.geomspace(0.2, 4, 25)
    angle = np.arccos(1 - 2 * np.minimum(1, 0.3 / 0.8 / size))
    joint = 1 + 0.8 / np.pi * (angle - np.sin(2 * angle) / 2 + 1j * np.sin(angle) ** 2)
    omega, noise = np.resize([0.9, 1.1, 1.2, 1.5], 25), 1 + np.random.default_rng(4).normal(0, 0.003, 25)
    if kind == "hhb":
        data = {"force": size * np.abs(joint - omega**2), "frequency_hz": omega / (2 * np.pi), "x_h1": size * noise}
    else:
        data = {
            "amplitude": size,
            "frequency_hz": joint.real**0.5 / (2 * np.pi) * noise,
            "zeta": joint.imag / joint.real / 2,
        }
    sweep = {
        "format": 1,
        "model": {"mass": [[1]], "stiffness": [[1]]},
        "joints": [{"at": 1, "law": "jenkins", "stiffness": "k", "slip_force": "slip"}],
        "loads": [{"at": 1, "amplitude": "force"}],
        "probes": [{"name": "x", "at": 1}],
        "parameters": {"k": 1, "slip": 1, "force": 1},
        "analysis": {"type": kind, "harmonics": [1]},
    }
    (tmp_path / "sweep.json").write_text(json.dumps(sweep))
    response = {
        "sweep": "sweep.json",
        "data": save(tmp_path / "data.csv", **data),
        "unknowns": {"k": [0.1, 10], "slip": [0.01, 10]},
    }
    (tmp_path / "fit.json").write_text(json.dumps({"format": 1, "response": response}, default=plain))
    found = fitted(tmp_path / "fit.json")["unknowns"]
    assert_allclose([found["k"]["value"], found["slip"]["value"]], [0.8, 0.3], 0.01)


@pytest.mark.parametrize("rows", [150, 1000])
@pytest.mark.parametrize("triangular", [False, True])
def test_noise_in_the_displacement_neither_biases_a_fit_nor_hides_from_its_interval(rows, triangular, tmp_path):
    sine = np.sin(2 * np.pi * np.linspace(0, 2.3, rows))
    u = 3 * (2 / np.pi * np.arcsin(sine) if triangular else sine)
    force, rng = ren_sliders(u, 2, 1.5, 2.5, 500), np.random.default_rng(4)
    found = []
    for _ in range(12):
        path = save(tmp_path / "loop.csv", displacement=u + rng.normal(0, 0.03, rows), force=force)
        found.append(fitted(path, "--law", "ren", status=(0, 3))["unknowns"]["stiffness"])
    assert_allclose(np.mean([own["value"] for own in found]), 2, 0.04)
    assert sum(own["lower"] < 2 < own["upper"] for own in found) >= 10


@pytest.mark.sanitized
def test_a_rough_motion_that_the_force_follows_is_not_smoothed(tmp_path):
    u = 3 * np.sin(2 * np.pi * TURNS) + np.random.default_rng(5).normal(0, 0.05, len(TURNS))
    record = fitted(save(tmp_path / "loop.csv", displacement=u, force=ren_sliders(u, 2, 1.5, 2.5)), "--law", "ren")
    assert "displacement_noise" not in record
    assert_allclose(record["joint"]["stiffness"], 2, 1e-3)
