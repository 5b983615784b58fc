"""Seeded random systems with contacts, gaps and floating dampers, for random_study.py."""

from typing import Any

import numpy as np

from harness import Sweep

SPRING = 1e4  # of the structure; the joints' are multiples of it


def pressed_contact(rng: np.random.Generator, size: int) -> dict[str, Any]:
    """It has one or two tangential directions, and the larger loads lift it."""
    dofs = rng.choice(size, int(rng.integers(2, 4)), replace=False) + 1
    stiffness = SPRING * 10 ** rng.uniform(-1, 1)
    return dict(zip(("normal", "tangent", "second_tangent"), dofs, strict=False)) | {
        "law": "contact",
        "stiffness": stiffness,
        "normal_stiffness": stiffness * rng.uniform(0.5, 2),
        "friction": rng.uniform(0.1, 0.7),
        "preload": rng.uniform(1, 10),
    }


def open_joint(rng: np.random.Generator, size: int) -> dict[str, Any]:
    """A stop, or a contact with a gap. A unit load near a resonance closes it."""
    gap = 10 ** rng.uniform(0, 1) / SPRING
    if rng.random() < 0.5:
        return {
            "law": "gap",
            "at": rng.integers(1, size + 1),
            "stiffness": SPRING * 10 ** rng.uniform(-1, 1),
            "gap": gap,
        }
    return pressed_contact(rng, size) | {"preload": 0, "gap": gap}


def wedge(rng: np.random.Generator, size: int) -> list[dict[str, Any]]:
    """The two faces of a damper between the first and the last mass. Its own DOFs follow theirs."""
    angle = np.radians(rng.uniform(30, 60))
    stiffness = SPRING * 10 ** rng.uniform(-0.5, 1)
    friction = rng.uniform(0.1, 0.5)
    faces = []
    for mass, side in ((1, -1), (size, 1)):
        dofs = [str(dof) for dof in (mass, size + 1, size + 2)]
        normal = [-np.cos(angle), side * np.sin(angle), np.cos(angle)]
        tangent = [-np.sin(angle), -side * np.cos(angle), np.sin(angle)]
        faces.append(
            {
                "law": "contact",
                "normal": {"weights": dict(zip(dofs, normal, strict=True))},
                "tangent": {"weights": dict(zip(dofs, tangent, strict=True))},
                "stiffness": stiffness,
                "normal_stiffness": stiffness,
                "friction": friction,
            }
        )
    return faces


def contact_system(seed: int) -> Sweep:
    """A chain of 3 to 5 masses, under three loads at four frequencies around its first mode."""
    rng = np.random.default_rng([seed, 1])
    size = int(rng.integers(3, 6))
    mass = np.diag(rng.uniform(0.5, 2, size))
    stretch = np.eye(size) - np.eye(size, k=-1)
    stiffness = stretch.T @ np.diag(SPRING * rng.uniform(0.5, 2, size)) @ stretch
    first_hz = np.sqrt(np.linalg.eigvals(np.linalg.solve(mass, stiffness)).real.min()) / (2 * np.pi)
    loads: list[dict[str, Any]] = [{"at": rng.integers(1, size + 1), "amplitude": "force"}]
    if seed % 3 == 0:
        joints = [pressed_contact(rng, size) for _ in range(rng.integers(1, 4))]
    elif seed % 3 == 1:
        joints = [open_joint(rng, size), *(pressed_contact(rng, size) for _ in range(rng.integers(2)))]
    else:
        joints = wedge(rng, size)
        mass = np.diag([*mass.diagonal(), *[rng.uniform(0.005, 0.05)] * 2])
        stiffness = np.pad(stiffness, (0, 2))
        loads.append({"at": size + 2, "amplitude": rng.uniform(10, 50), "harmonic": 0})
    # In proportion to the mass, so that it reaches a damper too, and time stepping can settle.
    zeta = 10 ** rng.uniform(-2.3, -1.3)
    return {
        "model": {
            "mass": mass,
            "stiffness": stiffness,
            "damping": {"rayleigh": {"mass": 4 * np.pi * first_hz * zeta}},
        },
        "joints": [{"name": f"j{index}"} | joint for index, joint in enumerate(joints)],
        "loads": loads,
        "probes": [{"name": "x", "at": size}],
        "parameters": {"force": 10 ** (np.array([-1.5, -0.75, 0]) + rng.uniform(-0.3, 0.3))},
        "analysis": {"frequency_hz": first_hz * np.sort(rng.uniform(0.8, 1.8, 4)), "refine_peak": False},
    }
