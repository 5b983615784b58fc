"""A small sector in three dimensions, and the whole wheel that is assembled from it in global axes."""

import numpy as np
import scipy.linalg
from scipy.spatial.transform import Rotation

from meshes import node_set

AXIS, ORIGIN = np.array([1.0, 2, 2]) / 3, np.array([0.3, -0.2, 0.1])
# Two nodes on each cut face, one on the axis, one on the blade, and the two ends of the shroud.
LOW, HIGH, HUB, BLADE, SHROUD_LOW, SHROUD_HIGH = (1, 2), (3, 4), 5, 6, 7, 8
NODES = 8
NORMAL = np.array([2.0, -1, 2]) / 3
LOAD, PROBE = {f"{BLADE}.1": 1, f"{BLADE}.2": 0.5, f"{SHROUD_LOW}.3": 0.7}, f"{BLADE}.2"
SHROUD = {"law": "contact", "stiffness": 300, "normal_stiffness": 500, "friction": 0.3, "preload": 1.5}


def definite(rng, size, least):
    factor = rng.normal(size=(size, size))
    return factor @ factor.T / size + least * np.eye(size)


def labels(names):
    return "".join(f"{name}.{d}\n" for name in names for d in (1, 2, 3))


class Wheel:
    """The sector's matrices are random, so it has no symmetry that could hide a wrong sign."""

    def __init__(self, folder, sectors=5, seed=1):
        rng = np.random.default_rng(seed)
        self.folder, self.sectors = folder, sectors
        self.stiffness, self.mass = 1e3 * definite(rng, 3 * NODES, 0.3), definite(rng, 3 * NODES, 1)
        self.other = definite(rng, 3 * NODES, 0.1)
        self.at = {n: ORIGIN + rng.normal(size=3) for n in range(1, NODES + 1)} | {HUB: ORIGIN + 0.4 * AXIS}
        for low, high in zip(LOW, HIGH, strict=True):
            self.at[high] = ORIGIN + self.turn(1) @ (self.at[low] - ORIGIN)
        self.names = [HUB] + [100 * j + n for j in range(sectors) for n in (*LOW, BLADE, SHROUD_LOW, SHROUD_HIGH)]
        self.write_mesh()
        (folder / "sector.dof").write_text(labels(range(1, NODES + 1)))
        (folder / "wheel.dof").write_text(labels(self.names))

    def write_mesh(self):
        nodes = "".join(f"{n}, {x:.12g}, {y:.12g}, {z:.12g}\n" for n, (x, y, z) in self.at.items())
        sets = node_set("LOW", [*LOW, HUB]) + node_set("HIGH", [HUB, *HIGH[::-1]])
        sets += node_set("BLADE", [BLADE, SHROUD_LOW, SHROUD_HIGH])
        (self.folder / "sector.inp").write_text("*NODE\n" + nodes + sets)

    def turn(self, sector):
        return Rotation.from_rotvec(2 * np.pi * sector / self.sectors * AXIS).as_matrix()

    def name(self, sector, node):
        if node in HIGH:
            sector, node = sector + 1, LOW[HIGH.index(node)]
        return HUB if node == HUB else 100 * (sector % self.sectors) + node

    def pick(self, sector):
        """From the wheel's DOFs to the sector's, in its own axes."""
        picked = np.zeros((3 * NODES, 3 * len(self.names)))
        for n in range(NODES):
            first = 3 * self.names.index(self.name(sector, n + 1))
            picked[3 * n : 3 * n + 3, first : first + 3] = self.turn(sector).T
        return picked

    def assemble(self, matrix, factors=None):
        factors = np.ones(self.sectors) if factors is None else factors
        return sum(factor * self.pick(j).T @ matrix @ self.pick(j) for j, factor in enumerate(factors))

    def place(self, sector, weights):
        """A sector's place, over the wheel's DOFs."""
        whole = np.zeros(3 * len(self.names))
        for label, weight in weights.items():
            node, direction = map(int, label.removeprefix("next:").split("."))
            whole += weight * self.pick(sector + label.startswith("next:"))[3 * node + direction - 4]
        return whole

    def pairs(self, file, rows):
        lines = [f"{a},{b},1,{x:.15g},{y:.15g},{z:.15g}\n" for a, b, (x, y, z) in rows]
        (self.folder / file).write_text("node_a,node_b,area,nx,ny,nz\n" + "".join(lines))
        return self.folder / file

    def shroud(self, **more):
        file = self.pairs("sector.csv", [(SHROUD_HIGH, SHROUD_LOW, NORMAL)])
        return {"name": "shroud", "interface": {"file": file, "next_sector": True}} | SHROUD | more

    def whole_shroud(self, j, **more):
        row = (self.name(j, SHROUD_HIGH), self.name(j + 1, SHROUD_LOW), self.turn(j) @ NORMAL)
        return {"name": f"shroud{j}", "interface": {"file": self.pairs(f"wheel{j}.csv", [row])}} | SHROUD | more

    def sector(self, analysis, joints=(), damping=None, mistuning=None, **more):
        cyclic = {"sectors": self.sectors, "axis": 3 * AXIS, "origin": ORIGIN, "low": "LOW", "high": "HIGH"}
        return {
            "model": {
                "stiffness": self.stiffness,
                "mass": self.mass,
                "dofs": self.folder / "sector.dof",
                "mesh": self.folder / "sector.inp",
                "damping": damping or {"rayleigh": {"mass": 1}},
                "cyclic": cyclic | ({"mistuning": mistuning} if mistuning else {}),
            },
            "joints": list(joints),
            "loads": [{"weights": LOAD, "amplitude": 1}],
            "probes": [{"name": "x", "at": PROBE}],
            "analysis": analysis,
        } | more

    def whole(self, analysis, order, joints=(), damping=None, added=0):
        """The same as an ordinary model, with the probe xJ in sector J."""
        damping = dict(damping or {"rayleigh": {"mass": 1}})
        if "matrix" in damping:
            damping["matrix"] = self.assemble(damping["matrix"])
        return {
            "model": {
                "stiffness": self.assemble(self.stiffness) + added,
                "mass": self.assemble(self.mass),
                "dofs": self.folder / "wheel.dof",
                "damping": damping,
            },
            "joints": list(joints),
            "loads": [
                {"weights": self.place(j, LOAD), "amplitude": 1, "phase_deg": -360 * order * j / self.sectors}
                for j in range(self.sectors)
            ],
            "probes": [{"name": f"x{j}", "weights": self.place(j, {PROBE: 1})} for j in range(self.sectors)],
            "analysis": analysis,
        }

    def linear_response(self, hz, order, added=0, damping=None):
        """Each sector's complex probe, with no joints."""
        omega, mass = 2 * np.pi * hz, self.assemble(self.mass)
        impedance = self.assemble(self.stiffness) + added - omega**2 * mass
        impedance = impedance + 1j * omega * (mass if damping is None else self.assemble(damping))
        lags = np.exp(-2j * np.pi * order * np.arange(self.sectors) / self.sectors)
        motion = np.linalg.solve(impedance, sum(lag * self.place(j, LOAD) for j, lag in enumerate(lags)))
        return np.array([self.place(j, {PROBE: 1}) @ motion for j in range(self.sectors)])

    def frequencies(self, added=0):
        values = scipy.linalg.eigvalsh(self.assemble(self.stiffness) + added, self.assemble(self.mass))
        return np.sqrt(values) / (2 * np.pi)


def lumped(analysis, sectors=12, joints=(), coupling=2e7, damping=5, mistuning=None, **more):
    """A blade of unit mass on a disk of three, at about 150 Hz. DOF 3 is the next sector's disk."""
    stiffness = [[6e6 + coupling, -1e6, -coupling], [-1e6, 1e6, 0], [-coupling, 0, coupling]]
    cyclic = {"sectors": sectors, "pairs": [[1, 3]]} | ({"mistuning": mistuning} if mistuning else {})
    model = {"mass": np.diag([3.0, 1, 0]), "stiffness": stiffness, "cyclic": cyclic}
    return {
        "model": model | {"damping": {"rayleigh": {"mass": damping}}},
        "joints": list(joints),
        "loads": [{"at": 2, "amplitude": 1}],
        "probes": [{"name": "x", "at": 2}],
        "analysis": analysis,
    } | more


DAMPER = {"name": "damper", "between": [2, "next:2"], "law": "jenkins", "stiffness": 1e5, "slip_force": 1}
