"""Cyclic sectors, against their whole wheels."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import call, plain, run
from support import DOUBLE, double_with, first_harmonic, instruction_sets, needs_ptx, refused, solved
from wheels import BLADE, DAMPER, HIGH, SHROUD_LOW, Wheel, lumped

HZ = [2.6, 3.1, 3.9]
FIXED = {"type": "hhb", "frequency_hz": HZ, "harmonics": [0, 1, 2, 3], "samples": 64, "refine_peak": False}
ACROSS = {f"{BLADE}.1": 1, f"next:{SHROUD_LOW}.2": -0.8}
SLIDER = {"name": "j", "law": "jenkins", "stiffness": 400, "slip_force": 0.1}


def balance(kind):
    return {"SLIPSWEEP_BALANCE": kind}


@pytest.mark.sanitized
@pytest.mark.parametrize("sectors", [3, 4, 7])
def test_the_nodal_diameters_have_the_wheels_modes_between_them(sectors, tmp_path):
    wheel = Wheel(tmp_path, sectors)
    analysis = {"type": "modes", "count": 15, "nodal_diameter": "n"}
    sweep = wheel.sector(analysis, damping={"modal": 0}, parameters={"n": list(range(sectors))})
    cases = solved(sweep).cases
    found = np.sort([cases[f"mode{m}_hz"] for m in range(1, 16)], axis=None)
    below = min(cases["mode15_hz"])
    assert_allclose(found[found < below], wheel.frequencies()[: sum(found < below)], rtol=1e-9)
    assert list(cases["nodal_diameter"]) == [min(n, sectors - n) for n in range(sectors)]


def test_stuck_and_damped_modes_are_the_wheels(tmp_path):
    wheel = Wheel(tmp_path)
    damping = {"matrix": 3 * wheel.other}
    joints = [wheel.shroud(), SLIDER | {"weights": ACROSS}]
    analysis = {"type": "modes", "count": 3, "nodal_diameter": "n"}
    sector = solved(wheel.sector(analysis, joints, damping, parameters={"n": [0, 1, 2]})).cases
    joints = [wheel.whole_shroud(j) for j in range(5)]
    joints += [SLIDER | {"name": f"j{j}", "weights": wheel.place(j, ACROSS)} for j in range(5)]
    whole = solved(wheel.whole({"type": "modes", "count": 25}, 0, joints, damping)).cases
    roots = np.array([whole[f"mode{m}_hz"] + 1j * whole[f"mode{m}_decay_hz"] for m in range(1, 26)])
    for m in (1, 2, 3):
        own = sector[f"mode{m}_hz"] + 1j * sector[f"mode{m}_decay_hz"]
        assert np.all(abs(roots - own).min(axis=0) < 1e-8)
        assert np.all(abs(wheel.frequencies()[:, None] - sector[f"mode{m}_free_hz"]).min(axis=0) < 1e-8)


@pytest.mark.parametrize("method", ["free", "lock", "craig_bampton"])
def test_a_linear_response_for_engine_orders_of_both_signs_and_beyond_the_sectors(method, tmp_path):
    wheel, orders = Wheel(tmp_path), [-7, -1, 0, 1, 2, 3, 5, 11]
    spring = {"law": "linear", "stiffness": 300, "weights": ACROSS}
    added = sum(300 * np.outer(*[wheel.place(j, ACROSS)] * 2) for j in range(5))
    analysis = {"type": "hhb", "frequency_hz": [1.5], "engine_order": "E"}
    sweep = wheel.sector(analysis, [spring], parameters={"E": orders}, condense={"method": method, "modes": 13})
    expected = [wheel.linear_response(1.5, order, added)[0] for order in orders]
    assert abs(expected[1] / expected[3] - 1) > 0.05
    assert_allclose(first_harmonic(solved(sweep).points), expected, rtol=3e-3)


@pytest.mark.parametrize("kind", ["dense", "iterative"])
@pytest.mark.parametrize(
    ("sectors", "order", "damping"), [(5, 2, "mass"), (5, -2, "modal"), (4, 5, "matrix"), (3, -7, "loss")]
)
def test_a_sector_with_contacts_and_even_harmonics_is_its_wheel(sectors, order, damping, kind, tmp_path):
    wheel = Wheel(tmp_path, sectors)
    damping = {
        "mass": {"rayleigh": {"mass": 1, "stiffness": 1e-3}},
        "modal": {"modal": 0.03},
        "matrix": {"matrix": wheel.other},
        "loss": {"loss_factor": 0.05},
    }[damping]
    analysis = FIXED | {"samples": 60}  # every sector is then sampled at the same phases
    joints = [wheel.shroud(preload=0.15), SLIDER | {"weights": ACROSS}]
    sweep = wheel.sector(analysis | {"engine_order": order}, joints, damping, output={"waveforms": [0]})
    sector = solved(sweep, env=balance(kind))
    joints = [wheel.whole_shroud(j, preload=0.15) for j in range(sectors)]
    joints += [SLIDER | {"name": f"j{j}", "weights": wheel.place(j, ACROSS)} for j in range(sectors)]
    whole = solved(wheel.whole(analysis, order, joints, damping), env=balance("dense"))
    assert max(sector.points["shroud_open_share"]) == 1 and max(abs(sector.points["x_mean"])) > 1e-6
    assert_allclose(first_harmonic(sector.points), first_harmonic(whole.points, "x0"), rtol=1e-4)
    for own, other in [("x_amp", "x0_amp"), ("x_mean", "x0_mean"), ("shroud_energy", "shroud1_energy")]:
        assert_allclose(sector.points[own], whole.points[other], rtol=1e-3, atol=1e-8)
    assert_allclose(sector.cases["x_peak_zeta"], whole.cases["x0_peak_zeta"], rtol=1e-3)


@pytest.mark.parametrize("kind", ["dense", "iterative"])
def test_a_nonlinear_mode_is_the_resonance_of_its_engine_order(kind, tmp_path):
    wheel, joints = Wheel(tmp_path), [SLIDER | {"weights": ACROSS, "stiffness": 20, "slip_force": 0.02}]
    analysis = {"type": "nonlinear_mode", "amplitude": [1e-5, 1e-3, 0.01, 0.3], "nodal_diameter": "n"}
    sweep = wheel.sector(analysis, joints, {"modal": 0.002}, parameters={"n": [2, -2]})
    sweep["loads"][0]["amplitude"] = 0.05
    sweep["probes"] = [{"name": "x", "weights": ACROSS}]
    result = solved(sweep, "--audit", 2, env=balance(kind))
    modes = solved(wheel.sector({"type": "modes", "count": 1, "nodal_diameter": 2}, joints, {"modal": 0})).cases
    hz = result.points["frequency_hz"].reshape(2, -1)
    assert_allclose(hz[:, 0], modes["mode1_hz"][0], rtol=1e-5)
    assert_allclose(hz[:, -1], modes["mode1_free_hz"][0], rtol=1e-4)
    assert np.all(result.tables["audit"]["difference"] < 0.005)
    assert abs(result.cases["x_peak"][0] / result.cases["x_peak"][1] - 1) > 0.015


@pytest.mark.sanitized
def test_time_stepping_and_the_audit_take_the_whole_wheel():
    analysis = {"frequency_hz": [158, 168], "engine_order": "E", "refine_peak": False, "tolerance": 0.003}
    sweep = lumped(analysis | {"type": "hhb"}, 6, [DAMPER], damping=40, parameters={"E": [1, -2]})
    sector = solved(sweep, "--audit", 2)
    stepped = solved(sweep | {"analysis": analysis | {"type": "steady"}}).points
    assert_allclose(first_harmonic(stepped), first_harmonic(sector.points), rtol=0.006)
    assert_allclose(stepped["damper_energy"], sector.points["damper_energy"], rtol=0.02, atol=1e-9)
    assert max(sector.points["damper_energy"]) > 1e-6 and max(sector.tables["audit"]["difference"]) < 0.004


def test_a_transient_settles_on_the_travelling_wave():
    loads = [{"at": 2, "amplitude": 1, "frequency_hz": 158}]
    analysis = {"type": "transient", "duration": 0.5, "engine_order": 2, "tolerance": 0.003}
    waves = solved(lumped(analysis, 5, [DAMPER], damping=60, loads=loads, output={"waveforms": [0]}))
    late = {name: column[-400:] for name, column in waves.tables["waveforms"].items()}
    hhb = solved(lumped({"type": "hhb", "frequency_hz": 158, "engine_order": 2}, 5, [DAMPER], damping=60)).points
    expected = (first_harmonic(hhb) * np.exp(2j * np.pi * 158 * late["time"])).real
    assert_allclose(late["x"], expected, atol=0.03 * hhb["x_h1"][0])


def test_stability_is_that_of_the_whole_wheel():
    analysis = {"type": "hhb", "frequency_hz": [160], "engine_order": 1, "stability": True}
    points = solved(lumped(analysis, 4, [DAMPER | {"slip_force": 1e3}])).points
    assert_allclose(points["multiplier"], np.exp(-5 / 2 / 160), rtol=1e-4)


def with_free_damper(sectors, analysis, **more):
    """A wedge that its own weight presses between two platforms. It is a part of its own."""
    blade = {"mass": np.diag([3.0, 1, 0]), "stiffness": [[2.6e7, -1e6, -2e7], [-1e6, 1e6, 0], [-2e7, 0, 2e7]]}
    damper = {"mass": 0.02 * np.eye(2), "stiffness": np.zeros((2, 2))}
    law = {"law": "contact", "stiffness": 2e5, "normal_stiffness": 4e5, "friction": 0.3}
    joints = [
        law
        | {"name": name, "normal": {"weights": {"d:1": 0.6 * side, "d:2": 0.8, platform: -0.6 * side}}}
        | {"tangent": {"weights": {"d:1": 0.8, "d:2": -0.6 * side, platform: -0.8}}}
        for name, side, platform in [("left", -1, "b:2"), ("right", 1, "next:b:2")]
    ]
    cyclic = {"sectors": sectors, "pairs": [["b:1", "b:3"]]} | more.pop("cyclic", {})
    return {
        "model": {"parts": {"b": blade, "d": damper}, "cyclic": cyclic, "damping": {"rayleigh": {"mass": 60}}},
        "joints": joints,
        "loads": [{"at": "b:2", "amplitude": 1}, {"at": "d:2", "amplitude": 6, "harmonic": 0}],
        "probes": [{"name": "x", "at": "b:2"}],
        "analysis": analysis,
    } | more


@pytest.mark.parametrize("kind", ["dense", "iterative"])
def test_a_free_damper_is_a_part_of_its_own(kind):
    analysis = FIXED | {"frequency_hz": [150, 165, 175], "engine_order": 1, "samples": 64}
    sector = solved(with_free_damper(4, analysis), env=balance(kind)).points
    whole = with_free_damper(4, analysis, cyclic={"mistuning": {"factors": [0] * 4}})
    stepped = {"type": "steady", "frequency_hz": [150, 165, 175], "engine_order": 1}
    assert max(sector["left_energy"]) > 1e-7
    assert_allclose(solved(whole, env=balance(kind)).points["x_h1"], sector["x_h1"], rtol=1e-4)
    finer = solved(with_free_damper(4, analysis | {"harmonics": list(range(8)), "samples": 256}), env=balance(kind))
    assert_allclose(solved(with_free_damper(4, stepped)).points["x_h1"], finer.points["x_h1"], rtol=0.01)


def shrouded(folder):
    wheel = Wheel(folder)
    joints = [wheel.shroud(preload=0.4), SLIDER | {"weights": ACROSS}]
    return wheel.sector(FIXED | {"engine_order": "E"}, joints, {"modal": 0.03}, parameters={"E": [1, 3, 5]})


@pytest.mark.parametrize("kind", ["dense", "iterative"])
def test_every_back_end_solves_a_sector(kind, tmp_path):
    sweep = shrouded(tmp_path)
    expected = solved(sweep, "--threads", 1, "--batch", 1, env=balance(kind))
    assert solved(sweep, env=balance(kind)).files["points.csv"] == expected.files["points.csv"]
    others = [solved(sweep, env=balance(kind) | {"SLIPSWEEP_ISA": isa}) for isa in instruction_sets()]
    others += [
        solved(sweep, "--backend", "cuda", env=balance(kind) | DOUBLE | {"SLIPSWEEP_FUSED": fused})
        for fused in "01"
    ]
    for other in others:
        assert_allclose(first_harmonic(other.points), first_harmonic(expected.points), rtol=1e-4)


@needs_ptx
@pytest.mark.parametrize(("kind", "fused"), [("dense", "1"), ("dense", "0"), ("iterative", "1")])
def test_nvccs_code_solves_a_sector(kind, fused, tmp_path):
    sweep = shrouded(tmp_path) | {"parameters": {"E": [3]}, "condense": {"modes": 4}}
    sweep["analysis"] |= {"frequency_hz": [3.1], "harmonics": [0, 1, 2], "samples": 32}
    env = balance(kind) | double_with(profile="a100") | {"SLIPSWEEP_FUSED": fused}
    on_device = solved(sweep, "--backend", "cuda", env=env).points
    assert_allclose(first_harmonic(on_device), first_harmonic(solved(sweep).points), rtol=1e-4)


@pytest.mark.sanitized
@pytest.mark.parametrize("mistuning", [None, {"deviation": 0.05}])
def test_a_cached_wheel_gives_the_same_tables_and_serves_no_other_sweep(mistuning, tmp_path):
    wheel, cache = Wheel(tmp_path, 7), {"SLIPSWEEP_CACHE": str(tmp_path / "cache")}
    analysis = FIXED | {"engine_order": "E", "harmonics": [0, 1]}
    sweep = wheel.sector(analysis, [wheel.shroud()], mistuning=mistuning, parameters={"E": 1, "e": [1, 2]})
    sweep["model"]["stiffness"] = {
        "sum": [{"matrix": wheel.stiffness}, {"matrix": 100 * wheel.other, "factor": "e"}]
    }
    sweep["condense"] = {"modes": 3}
    for change in ("E=1", "E=1", "E=2", "e=[1,9]"):
        fresh = solved(sweep, "--set", change, env={"SLIPSWEEP_CACHE": ""})
        assert solved(sweep, "--set", change, env=cache).files["points.csv"] == fresh.files["points.csv"]
    for file in (tmp_path / "cache").iterdir():
        text = file.read_text()
        file.write_text(text[:-400] + text[-400:-100].swapcase() + text[-100:])
    assert solved(sweep, "--set", change, env=cache).files["points.csv"] == fresh.files["points.csv"]
    (tmp_path / "sweep.json").write_text(json.dumps({"format": 1} | sweep, default=plain))
    said = [call("check", tmp_path / "sweep.json", "--set", own, env=cache).stdout for own in (change, "e=[1,8]")]
    assert ["from the cache" in own for own in said] == [True, False]


def test_faces_that_do_not_match_are_refused_by_their_node(tmp_path):
    wheel = Wheel(tmp_path)
    sweep = wheel.sector(FIXED)
    sweep["model"]["fixed"] = [f"{HIGH[0]}.{d}" for d in (1, 2, 3)]
    assert f"node {HIGH[0]} is not fixed as its partner 1 is" in refused(sweep)
    sweep = wheel.sector(FIXED)
    sweep["model"]["cyclic"] |= {"low": "HIGH", "high": "LOW"}
    assert "positively about the axis" in refused(sweep)
    wheel.at[HIGH[1]] += 0.01
    wheel.write_mesh()
    assert f"model.cyclic.high: node {HIGH[1]} has no partner" in refused(wheel.sector(FIXED))


@pytest.mark.sanitized
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("model.cyclic.pairs=null", 'needs "low", "high" and "axis", or "pairs"'),
        ("model.cyclic.pairs=[[1,3],[2,3]]", "is in a pair already"),
        ("model.cyclic.sectors=1", "model.cyclic.sectors"),
        ("model.cyclic.axis=[0,0,0]", "has no direction"),
        ("model.fixed=[3]", "is fixed or empty, and the other moves"),
        ("model.cyclic=null", 'engine_order: needs a model with "cyclic"'),
        ("analysis.engine_order=1.5", "must be a whole number"),
        ('loads=[{"base":{"at":2},"amplitude":1}]', "a cyclic model cannot take this"),
    ],
)
def test_bad_sectors_are_refused(change, message):
    assert message in refused(lumped({"type": "hhb", "frequency_hz": 160, "engine_order": 1}), "--set", change)


def test_a_wheel_that_is_too_large_to_step_is_refused_by_name():
    joints = [DAMPER | {"name": f"j{i}"} for i in range(6)]
    sweep = lumped({"type": "hhb", "frequency_hz": 160}, 100, joints)
    assert "--audit needs the whole wheel, whose 100 sectors have 600 joint" in refused(sweep, "--audit", 1)
    assert "time stepping needs the whole wheel" in refused(sweep, "--set", "analysis.type=steady")


def test_an_order_that_is_not_whole_spoils_only_its_case():
    result = run(lumped({"type": "hhb", "frequency_hz": 160, "engine_order": "E / 2"}, parameters={"E": [2, 3, 4]}))
    assert list(result.cases["status"]) == ["ok", "invalid", "ok"] and "whole number" in result.stdout
