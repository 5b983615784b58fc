import json

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from harness import measure, plain
from support import MASS, STIFFNESS, chain, first_harmonic, friction, modal_damping, oscillator, receptance, solved

DAMPING = modal_damping(MASS, STIFFNESS, [0.02] * 3)


def transient(duration, **more):
    return {"type": "transient", "duration": duration} | more


def within(t, start, length):
    return start <= t <= start + length


LOADS = [
    ({"frequency_hz": 2, "phase_deg": -90}, lambda t: np.sin(4 * np.pi * t)),
    ({"harmonic": 0}, lambda t: 1),
    (
        {"type": "pulse", "start": 0.1, "duration": 0.07},
        lambda t: np.sin(np.pi * (t - 0.1) / 0.07) * within(t, 0.1, 0.07),
    ),
    ({"type": "pulse", "shape": "rectangle", "duration": 0.013}, lambda t: within(t, 0, 0.013)),
    (
        {"type": "pulse", "shape": "triangle", "start": 0.2, "duration": 0.3},
        lambda t: np.interp(t, [0.2, 0.35, 0.5], [0, 1, 0]),
    ),
    ({"type": "sweep", "from_hz": 1, "to_hz": 7}, lambda t: np.cos(2 * np.pi * (t + 1.5 * t**2))),
    (
        {"type": "sweep", "from_hz": 1, "to_hz": 4, "scale": "log"},
        lambda t: np.cos(2 * np.pi * (2**t - 1) / np.log(2)),
    ),
    ({"type": "history"}, lambda t: np.interp(t, [0.1, 0.2, 0.5, 0.6], [0, 2, -1, 0])),
]


@pytest.mark.parametrize("method", ["two", "one"])
@pytest.mark.parametrize(("load", "force"), LOADS)
def test_each_load_against_an_ode_solver(load, force, method, tmp_path):
    (tmp_path / "load.csv").write_text("time,value\n0.1,0\n0.2,2\n0.5,-1\n0.6,0\n")
    load = load | ({"file": tmp_path / "load.csv"} if load.get("type") == "history" else {})
    probes = [{"name": quantity[0], "at": 3, "quantity": quantity} for quantity in ("displacement", "velocity")]
    probes.append({"name": "a", "at": 2, "quantity": "acceleration"})
    sweep = chain(
        [{"at": 2, "law": "cubic", "stiffness": 1e7}], transient(2, tolerance=1e-3, method=method), probes=probes
    )
    result = solved(sweep | {"loads": [load | {"at": 3, "amplitude": 1}], "output": {"waveforms": [0]}})

    def rates(t, state):
        x, v = state[:3], state[3:]
        return np.r_[v, (np.array([0, -1e7 * x[1] ** 3, force(t)]) - STIFFNESS @ x - DAMPING @ v) / np.diag(MASS)]

    time = np.linspace(0, 2, 4001)
    state = solve_ivp(rates, (0, 2), np.zeros(6), t_eval=time, max_step=0.01, rtol=1e-8, atol=1e-12).y
    for name, signal in (("d", state[2]), ("v", state[5]), ("a", np.gradient(state[4], time))):
        assert_allclose(result.cases[f"{name}_max"], abs(signal).max(), rtol=1.5e-3)
        assert_allclose(result.cases[f"{name}_rms"], np.sqrt(np.mean(signal**2)), rtol=1.5e-3)
        wave = result.tables["waveforms"]
        assert_allclose(wave[name], np.interp(wave["time"], time, signal), atol=0.02 * abs(signal).max())


def test_the_first_step_does_not_magnify_a_coarse_start():
    """Ren 3.3.3.2: a Taylor start would begin at 1 - 5^2 / 2."""
    sweep = oscillator(
        [], transient(500, step=5, method="one", initial={"displacement": [{"at": 1, "value": 1}]}), loads=[]
    )
    assert_allclose(solved(sweep).cases["x_max"], 1, rtol=1e-9)
    assert solved(sweep, "--set", "analysis.method=two").cases["x_max"] < 1.1


@pytest.mark.parametrize("shape", [{}, {"shape": "static"}, {"mode": 2}])
def test_initial_shapes(shape):
    probes = [{"name": f"x{i}", "at": i} for i in (1, 2, 3)]
    sweep = chain(
        [],
        transient(0.01, step=0.001, initial={"displacement": [{"at": 3, "value": 2} | shape]}),
        loads=[],
        probes=probes,
        output={"waveforms": [0]},
    )
    wave = solved(sweep).tables["waveforms"]
    exact = (
        scipy.linalg.eigh(STIFFNESS, MASS)[1][:, 1]
        if "mode" in shape
        else np.linalg.inv(STIFFNESS)[2]
        if shape
        else np.eye(3)[2]
    )
    assert_allclose([wave[f"x{i}"][0] for i in (1, 2, 3)], 2 * exact / exact[2], atol=1e-9)


def test_the_joint_dissipates_what_the_motion_loses():
    sweep = oscillator(
        [friction(stiffness=50, slip_force=0.2, at=1)],
        transient(6, tolerance=1e-5, initial={"velocity": [{"at": 1, "value": 1}]}),
        stiffness=30,
        loads=[],
    )
    result = solved(
        sweep
        | {
            "probes": [{"name": "x", "at": 1}, {"name": "v", "at": 1, "quantity": "velocity"}],
            "output": {"waveforms": [0]},
        }
    )
    end = {name: column[-1] for name, column in result.tables["waveforms"].items()}
    assert_allclose(
        result.cases["j_energy"],
        0.5 - end["v"] ** 2 / 2 - 15 * end["x"] ** 2 - end["j_force"] ** 2 / 100,
        rtol=1e-4,
    )


def test_a_decay_of_five_thousand_cycles_follows_the_laws_loss_in_bounded_memory(tmp_path):
    """Burdekin's loop has the area k^2 A^3 / 3F, so zeta = k^2 A / (6 pi F w^2), and 1 / A grows linearly."""

    def ringing(cycles):
        analysis = transient(
            cycles / np.sqrt(2), tolerance=0.002, ring_down=True, initial={"velocity": [{"at": 1, "value": 0.1}]}
        )
        return oscillator(
            [friction("burdekin", 4 * np.pi**2, 10, at=1)], analysis, stiffness=4 * np.pi**2, loads=[]
        )

    decay = solved(ringing(5000)).tables["ring_down"]
    loss = 4 * np.pi**2 / (12 * np.pi * 10)
    assert decay["amplitude"][-1] < decay["amplitude"][0] / 10
    assert_allclose(decay["zeta"][1:], loss * decay["amplitude"][1:], rtol=0.02)
    assert_allclose(decay["frequency_hz"], np.sqrt(2 - np.pi**2 * decay["amplitude"] / 10), rtol=1e-3)
    megabytes = []
    for cycles in (50, 5000):
        (tmp_path / "sweep.json").write_text(json.dumps({"format": 1} | ringing(cycles), default=plain))
        megabytes.append(measure("run", tmp_path / "sweep.json")[1])
    assert megabytes[1] < 1.2 * megabytes[0]


@pytest.mark.parametrize("kind", ["steady", "hhb"])
def test_base_excitation_and_derivative_probes(kind):
    probes = [
        {"name": quantity[0], "at": 3, "quantity": quantity}
        for quantity in ("displacement", "velocity", "acceleration")
    ]
    loads = [{"base": {"weights": [1, 1, 1]}, "amplitude": 9.81}]
    points = solved(
        chain([], {"type": kind, "frequency_hz": 3, "tolerance": 1e-4}, loads=loads, probes=probes)
    ).points
    relative = (receptance(3, damping=DAMPING) @ MASS @ np.full(3, -9.81))[2]
    assert_allclose(
        [first_harmonic(points, name)[0] for name in "dva"], relative * (6j * np.pi) ** np.arange(3), rtol=1e-4
    )
