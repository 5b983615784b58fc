"""Three masses on the walls of a duct, and Huang's equations 2.5 for them."""

import numpy as np
import scipy.linalg

AIR = (1.2, 340.0)  # density and speed of sound


def duct(elements, fluid=AIR, area=0.01):
    """The mass and the stiffness of a duct of unit length."""
    density, speed = fluid
    mass, stiffness = np.zeros((2, elements + 1, elements + 1))
    for e in range(elements):
        mass[e : e + 2, e : e + 2] += np.array([[2, 1], [1, 2]]) * area / (6 * elements * density * speed**2)
        stiffness[e : e + 2, e : e + 2] += np.array([[1, -1], [-1, 1]]) * area * elements / density
    return mass, stiffness


WALLS = {
    "mass": np.diag([0.02, 0.03, 0.05]),
    "stiffness": 1e4 * np.array([[3.0, -1, 0], [-1, 2, -1], [0, -1, 1.5]]),
}
DASHPOTS = np.array([[1.0, -0.4, 0], [-0.4, 0.6, 0], [0, 0, 1.5]])
FLUID = dict(zip(("mass", "stiffness"), duct(6), strict=True)) | {"coupling": np.zeros((3, 7))}
FLUID["coupling"][[0, 1, 1, 2], [0, 2, 3, 6]] = [0.01, 0.004, 0.008, -0.006]
MICROPHONES = [{"name": "ear", "at": "cavity:6"}, {"name": "mid", "weights": {"cavity:2": 0.5, "cavity:3": 0.5}}]


def box(analysis, joints=(), **cavity):
    return {
        "model": WALLS | {"damping": {"matrix": DASHPOTS}, "cavity": FLUID | cavity},
        "joints": list(joints),
        "loads": [{"at": 3, "amplitude": 1}],
        "probes": [{"name": "x", "at": 3}, *MICROPHONES],
        "analysis": analysis,
    }


def coupled_response(hz, ratio=0.0, fixed=()):
    """The motions and the pressures. A viscous fluid resists the rate of compression, on the walls too."""
    free = [i for i in range(7) if i + 1 not in fixed]
    mass, stiffness = (FLUID[key][np.ix_(free, free)] for key in ("mass", "stiffness"))
    coupling = FLUID["coupling"][:, free]
    omega = 2 * np.pi * hz
    values, shapes = scipy.linalg.eigh(stiffness, mass)
    times = np.where(values > 1, 2 * ratio / np.sqrt(np.abs(values) + 1e-9), 0)
    stress = np.eye(len(free)) + 1j * omega * shapes @ np.diag(times) @ shapes.T @ mass
    walls = WALLS["stiffness"] - omega**2 * WALLS["mass"] + 1j * omega * DASHPOTS
    matrix = np.block(
        [[walls, -coupling @ stress], [-(omega**2) * coupling.T, stiffness @ stress - omega**2 * mass]]
    )
    answer = np.linalg.solve(matrix, np.eye(len(matrix))[2])
    pressure = np.zeros(7, complex)
    pressure[free] = answer[3:]
    return answer[:3], pressure


def state_matrix():
    """Of the motions, the pressures, and then their rates."""
    mass = np.block([[WALLS["mass"], np.zeros((3, 7))], [FLUID["coupling"].T, FLUID["mass"]]])
    stiffness = np.block([[WALLS["stiffness"], -FLUID["coupling"]], [np.zeros((7, 3)), FLUID["stiffness"]]])
    damping = scipy.linalg.block_diag(DASHPOTS, np.zeros((7, 7)))
    return np.block(
        [[np.zeros((10, 10)), np.eye(10)], [-np.linalg.solve(mass, stiffness), -np.linalg.solve(mass, damping)]]
    )
