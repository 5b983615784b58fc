"""Condensation, substructures, frames, complex modes and models of FRFs."""

import json

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose

from harness import ROOT, call, plain, run
from support import (
    BLADE,
    DOUBLE,
    MASS,
    STIFFNESS,
    chain,
    first_harmonic,
    friction,
    modal_damping,
    receptance,
    refused,
    solved,
)


def modes(model, count, joints=(), **more):
    return solved(
        {"model": model, "joints": list(joints), "analysis": {"type": "modes", "count": count}} | more
    ).cases


def column(cases, what, count):
    return np.array([cases[f"mode{m}_{what}"] for m in range(1, count + 1)]).T


def beam(elements=20, supports=None, **more):
    section = {"young": 2e11, "density": 8000, "area": 1e-4, "inertia": 1e-9}
    return {
        "frame": {
            "sections": {"s": section},
            "nodes": {"a": [0, 0], "b": [0.6, 0.8]},
            "supports": {"a": ["x", "y", "r"]} if supports is None else supports,
            "members": [{"name": "m", "from": "a", "to": "b", "section": "s", "elements": elements}],
        }
        | more
    }


METHODS = [
    {"method": "free"},
    {"method": "lock"},
    {"method": "craig_bampton"},
    {"method": "branch", "branch_modes": 1},
]


@pytest.mark.parametrize("condense", METHODS)
@pytest.mark.parametrize("supports", [None, {}])
def test_each_condensation_approaches_the_full_model(condense, supports):
    joints = [friction("ren", 3e4, 2, at="m@7.y"), friction("ren", 1e4, 1, between=["m@13.x", "b.x"], name="k")]
    sweep = {
        "model": beam(supports=supports) | {"damping": {"rayleigh": {"mass": 2, "stiffness": 1e-5}}},
        "joints": joints,
        "loads": [{"at": "m@17.y", "amplitude": 3}],
        "probes": [{"name": "x", "at": "m@17.y"}],
        "analysis": {"type": "hhb", "frequency_hz": [7, 20], "harmonics": [1, 3], "refine_peak": False},
    }
    full = solved(sweep).points["x_amp"]
    fine, coarse = (
        abs(solved(sweep | {"condense": condense | more}).points["x_amp"] / full - 1).max()
        for more in ({"modes": 8}, {"modes": 4, "residual": False})
    )
    assert fine < min(2e-4, coarse / 3)


def test_lanczos_finds_repeated_and_rigid_body_modes(tmp_path):
    """Three like free chains: every eigenvalue is threefold."""
    size = 300
    stretch = scipy.sparse.diags([-1.0, 1.0], [0, 1], shape=(size - 1, size))
    scipy.io.mmwrite(tmp_path / "k.mtx", scipy.sparse.block_diag([1e9 * stretch.T @ stretch] * 3))
    scipy.io.mmwrite(tmp_path / "m.mtx", scipy.sparse.identity(3 * size) * 1e-3)
    cases = modes({"stiffness": tmp_path / "k.mtx", "mass": tmp_path / "m.mtx"}, 9, condense={"up_to_hz": 5500})
    assert cases["rigid_modes"] == 3
    assert_allclose(
        column(cases, "hz", 9)[0], 1e6 / np.pi * np.sin(np.repeat([1, 2, 3], 3) * np.pi / (2 * size)), rtol=1e-9
    )


@pytest.mark.parametrize("kind", ["steady", "hhb"])
def test_a_joint_on_a_massless_dof(kind):
    model = {"mass": np.diag([1.0, 0, 0.5]), "stiffness": STIFFNESS, "damping": {"rayleigh": {"mass": 1}}}
    points = solved(
        chain([friction(slip_force=1e9)], {"type": kind, "frequency_hz": 4, "tolerance": 1e-3}, model=model)
    ).points
    assert_allclose(
        first_harmonic(points),
        receptance(4, model["mass"], STIFFNESS + np.diag([0, 900, 0]), model["mass"])[2, 2],
        rtol=1e-3,
    )


def test_parts_and_fixed_dofs_make_the_same_structure():
    spring = [[1000, -1000], [-1000, 1000]]
    parts = {
        "base": {"mass": np.eye(2), "stiffness": spring, "fixed": [1]},
        "top": {"mass": MASS[1:, 1:], "stiffness": [[600, -600], [-600, 600]]},
    }
    cases = modes(
        {"parts": parts},
        3,
        [{"law": "jenkins", "between": ["base:2", "top:1"], "stiffness": 1000, "slip_force": 1}],
    )
    assert_allclose(
        column(cases, "hz", 3)[0], np.sqrt(scipy.linalg.eigvalsh(STIFFNESS, MASS)) / (2 * np.pi), rtol=1e-9
    )
    assert cases["rigid_modes"] == 0


def test_complex_modes_against_the_state_matrix():
    dampers = np.diag([3.0, 0, 0])
    joints = [
        {"law": "tanh", "at": 3, "slip_force": "c", "velocity": 2},
        {"law": "dahl", "at": 2, "stiffness": 50, "slip_force": 1},
        {"law": "gap", "at": 1, "stiffness": 1e6, "gap": 1},
    ]
    cases = modes(
        {"mass": MASS, "stiffness": STIFFNESS, "damping": {"matrix": dampers}},
        3,
        joints,
        parameters={"c": [4, 400]},
    )
    for case, c in enumerate((2, 200)):
        inverse = np.linalg.inv(MASS)
        roots = np.linalg.eigvals(
            np.block(
                [
                    [0 * MASS, np.eye(3)],
                    [-inverse @ (STIFFNESS + np.diag([0, 50, 0])), -inverse @ (dampers + np.diag([0, 0, c]))],
                ]
            )
        )
        upper = sorted(roots[roots.imag > 0], key=np.imag)
        found = (1j * column(cases, "hz", 3) - column(cases, "decay_hz", 3))[case] * 2 * np.pi
        assert_allclose(found[: len(upper)], upper, rtol=1e-9)
        assert (
            cases["overdamped_roots"][case] == 6 - 2 * len(upper) == 2 * case
            and np.isnan(found[len(upper) :]).all()
        )
    lossy = modes({"mass": [[1]], "stiffness": [[4]], "damping": {"loss_factor": 0.1}}, 1)
    assert_allclose(lossy["mode1_zeta"], np.sin(np.arctan(0.1) / 2))


def test_beams_against_closed_forms():
    scale = np.sqrt(2e11 * 1e-9 / 0.8) / (2 * np.pi)
    assert_allclose(column(modes(beam(), 2), "hz", 2)[0], np.array([1.8751041, 4.6940911]) ** 2 * scale, rtol=1e-5)
    tipped = beam(2, masses={"b": 3})
    tipped["frame"]["sections"]["s"]["density"] = 0
    assert_allclose(modes(tipped, 1)["mode1_hz"], np.sqrt(200) / (2 * np.pi), rtol=1e-8)
    sprung = beam(supports={"a": ["x", "y", "r"]}, hinges=["a"])
    assert_allclose(
        modes(sprung, 1, [{"hinge": "a", "law": "linear", "stiffness": 1e-2}])["mode1_hz"],
        np.sqrt(1e-2 / (0.8 / 3)) / (2 * np.pi),
        rtol=1e-4,
    )
    # A stubby Timoshenko beam between pins: the lower root of the frequency equation, for one half wave.
    stubby = beam(60, {"a": ["x", "y"], "b": ["x", "y"]}, theory="timoshenko")
    stubby["frame"]["sections"]["s"] |= {"area": 0.02, "inertia": 7e-5}
    shear, bend = 5 / 6 * 2e11 / 2.6 * 0.02, 2e11 * 7e-5
    exact = scipy.linalg.eigvalsh(
        [[shear * np.pi**2, -shear * np.pi], [-shear * np.pi, bend * np.pi**2 + shear]], np.diag([160, 0.56])
    )[0]
    assert_allclose(modes(stubby, 1)["mode1_hz"], np.sqrt(exact) / (2 * np.pi), rtol=2e-5)


def test_naders_portal_frame():
    cases = solved(ROOT / "sweeps" / "portal-frame.json").cases
    assert_allclose(
        column(cases, "hz", 10)[1],
        [367.09, 1417.0, 2281.2, 2500.6, 2764.3, 3595.7, 5037.4, 5770.5, 7355.9, 7871.1],
        rtol=3e-4,
    )
    assert_allclose(column(cases, "decay_hz", 4)[2], [18.81, 12.34, 29.73, 23.54], rtol=3e-3)


def test_naders_damped_cantilever():
    cases = solved(ROOT / "sweeps" / "damped-cantilever.json").cases
    assert_allclose(column(cases, "hz", 2)[:, 0], [218.022, 209.34, 193.03, 228.03, 265.60, 310.63], rtol=1e-3)
    assert_allclose(column(cases, "hz", 2)[:, 1], [1381.37, 1374.99, 1364.16, 1718.24, 1854.83, 1879.02], rtol=1e-3)
    assert_allclose(cases["mode1_decay_hz"], [37.03, 74.83, 114.25, 43.31, 83.70, 77.59], rtol=3e-3)


def test_jaumouilles_bolted_beam():
    path = ROOT / "sweeps" / "bolted-beam.json"
    natural = solved(json.loads(path.read_text()) | {"analysis": {"type": "modes", "count": 5}}).cases
    assert_allclose([natural["mode2_hz"][0], natural["mode5_hz"][0]], [240, 1140], rtol=0.03)
    result = solved(path, "--set", "force=[4.2, 42]", "--set", "analysis.frequency_hz.count=17")
    assert natural["mode2_hz"][0] > result.cases["mid_peak_hz"][0] > result.cases["mid_peak_hz"][1]
    amplitude, error = (result.points[name][17:] for name in ("mid_amp", "error"))
    harmonics = solved(
        path,
        "--set",
        "force=42",
        "--set",
        "analysis.tolerance=0.001",
        "--set",
        f"analysis.frequency_hz=[270, {result.cases['mid_peak_hz'][1]}]",
    ).points["harmonics"]
    assert harmonics[1] > harmonics[0] and amplitude.max() > 2 * amplitude[-1] and error.max() < 0.01


def test_the_two_beams_give_the_answers_of_their_matrices():
    """The references are from time integration of the same beams as matrices, at 24 Hz."""
    points = solved(
        ROOT / "sweeps" / "two-beams.json", "--set", "force=1", "--set", "analysis.frequency_hz=24"
    ).points
    assert_allclose(points["mid_h1"], [2.4880525e-05, 2.8746851e-05, 2.3259182e-05], rtol=0.02)


def test_a_saved_or_cached_model_gives_the_same_tables(tmp_path):
    sweep = {"format": 1} | chain(
        [friction("ren", 1e6, 5, at="144.3")],
        {"type": "hhb", "frequency_hz": [170, 200]},
        model=BLADE | {"damping": {"modal": 0.005}},
        loads=[{"at": "408.3", "amplitude": 1}],
        probes=[{"name": "x", "at": "408.3"}],
        condense={"modes": 8},
    )
    path, saved, cache = (
        tmp_path / "sweep.json",
        tmp_path / "blade.json",
        {"SLIPSWEEP_CACHE": str(tmp_path / "cache")},
    )
    path.write_text(json.dumps(sweep, default=plain))
    fresh = solved(sweep, env=cache).files["points.csv"]
    said = call("check", path, env=cache).stdout
    assert (
        "from the cache" in said
        and "Mass along z, of the DOFs that move: 0.14" in said
        and "Locked frequencies" in said
    )
    assert "from the cache" not in call("check", path, "--set", "condense.modes=9", env=cache).stdout
    assert "Warning: the kept modes reach" in call("check", path, "--set", "condense.modes=2").stdout
    assert solved(sweep, env=cache).files["points.csv"] == fresh
    assert call("condense", path, "--out", saved).returncode == 0 and saved.stat().st_size < 4000
    shipped = {key: value for key, value in sweep.items() if key != "condense"} | {"model": {"condensed": saved}}
    assert solved(shipped).files["points.csv"] == fresh
    assert "was not saved with this place" in refused(shipped | {"probes": [{"name": "x", "at": "398.3"}]})


HZ = np.arange(0, 40.01, 0.1)
DAMPING = modal_damping(MASS, STIFFNESS, [0.004] * 3)


def write_frfs(path, pairs, power=0, hz=HZ, noise=0.0, **matrices):
    values = np.array([receptance(f, **({"damping": DAMPING} | matrices)) * (2j * np.pi * f) ** power for f in hz])
    values *= 1 + noise * np.random.default_rng(1).normal(size=values.shape)
    with open(path, "w") as file:
        file.write("Response,Reference,Frequency Hz,Real,Imag\n" * (path.suffix == ".csv"))
        for i, j in pairs:
            value = values[:, i - 1, j - 1]
            if path.suffix == ".csv":
                file.writelines(
                    f"{i}.3,{j}.3,{f:.2f},{v.real:.17g},{v.imag:.17g}\n" for f, v in zip(hz, value, strict=True)
                )
                continue
            file.write(
                f"    -1\n    58\n{'NONE' + chr(10):s}"
                + "NONE\n" * 4
                + f"{4:5}{0:10}{0:5}{0:10} {'NONE':10}{i:10}{-3:4} {'NONE':10}{j:10}{3:4}\n"
            )
            file.write(
                f"{6:10}{len(hz):10}{1:10}{hz[0]:13.5e}{0.1:13.5e}{0:13.5e}\n"
                + "".join(f"{code:10}    0    0    0 NONE\n" for code in (18, [8, 11, 12][power], 13, 0))
            )
            file.writelines(f"{-v.real:20.12e}{-v.imag:20.12e}\n" for v in value)
            file.write("    -1\n")
    return path


def labelled(model, **analysis):
    band = {
        "type": "hhb",
        "frequency_hz": {"from": 1.55, "to": 4.33, "count": 14},
        "harmonics": [1, 3, 5],
    } | analysis
    at = (lambda dof: f"{dof}.3") if "frf" in model else (lambda dof: dof)
    return chain(
        [friction("ren", slip_force="slip", at=at(2))],
        band,
        model=model,
        parameters={"slip": [0.1, 1, 1000]},
        loads=[{"at": at(3), "amplitude": 1}],
        probes=[{"name": "x", "at": at(3)}],
    )


@pytest.mark.sanitized
@pytest.mark.parametrize(("name", "power"), [("h.uff", 0), ("h.uff", 2), ("h.csv", 1)])
def test_frfs_of_a_model_give_that_models_response(name, power, tmp_path):
    """The lines are five half-power bandwidths apart."""
    path = write_frfs(tmp_path / name, [(2, 2), (3, 2), (3, 3)], power)
    sweep = labelled({"frf": {"file": path, "quantity": "mobility"} if power == 1 else path})
    measured, exact = (
        solved(sweep),
        solved(labelled({"mass": MASS, "stiffness": STIFFNESS, "damping": {"modal": 0.004}})),
    )
    assert_allclose(first_harmonic(measured.points), first_harmonic(exact.points), rtol=1e-4)
    assert_allclose(measured.cases["x_peak"], exact.cases["x_peak"], rtol=1e-3)
    assert_allclose(
        solved(sweep, "--backend", "cuda", "--set", "slip=1", env=DOUBLE).cases["x_peak"],
        measured.cases["x_peak"][1],
        rtol=1e-4,
    )


def test_noise_in_frfs_grows_no_false_peaks(tmp_path):
    noisy = labelled({"frf": write_frfs(tmp_path / "h.uff", [(2, 2), (3, 2), (3, 3)], noise=0.01)}, harmonics=[1])
    exact = labelled({"mass": MASS, "stiffness": STIFFNESS, "damping": {"modal": 0.004}}, harmonics=[1])
    assert_allclose(
        run(noisy, "--set", "slip=1").cases["x_peak"], solved(exact, "--set", "slip=1").cases["x_peak"], rtol=0.05
    )


def test_what_frfs_lack_is_named(tmp_path):
    path = write_frfs(tmp_path / "h.uff", [(2, 2), (3, 3)], 2)
    assert "has no FRF between 2.3 and 3.3" in refused(labelled({"frf": path}))
    write_frfs(path, [(2, 2), (2, 3), (3, 3)], 2)
    assert "harmonic 11 of 4.33 Hz is at 47.63 Hz, but the FRFs run from 0.1 to 40 Hz" in refused(
        labelled({"frf": path}, harmonics=[1, 11])
    )
    assert "harmonic 0 " in refused(labelled({"frf": path}, harmonics=[0, 1]))
    assert 'give "quantity"' in refused(labelled({"frf": write_frfs(tmp_path / "h.csv", [(2, 2)])}))


def test_coupled_and_grounded_substructures_with_a_dependent_pair(tmp_path):
    every = [(i, j) for i in (1, 2, 3) for j in range(1, i + 1)]
    model = {
        "frf": [{"name": name, "file": write_frfs(tmp_path / f"{name}.uff", every, hz=HZ[1:])} for name in "abc"],
        "couple": [["a:2.3", "b:2.3"], ["b:2.3", "c:2.3"], ["a:2.3", "c:2.3"]],
        "fixed": ["b:3.3"],
    }
    result = solved(
        chain(
            [],
            {"type": "hhb", "frequency_hz": [2, 3.5, 7], "harmonics": [1]},
            model=model,
            loads=[{"at": "a:3.3", "amplitude": 1}],
            probes=[{"name": "x", "at": "c:1.3"}],
        )
    )
    tie = np.eye(7)[[0, 1, 2, 3, 1, 0, 5, 1, 6]][:, [0, 1, 2, 3, 5, 6]] * (np.arange(9) != 5)[:, None]
    whole = [tie.T @ np.kron(np.eye(3), matrix) @ tie for matrix in (MASS, STIFFNESS, DAMPING)]
    assert_allclose(first_harmonic(result.points), [receptance(f, *whole)[4, 2] for f in (2, 3.5, 7)], rtol=1e-8)
    assert "1 of the couplings depend on the others" in result.stdout
