"""Two blocks that touch, as Abaqus input, for the tests of interfaces."""

import itertools

import numpy as np

CORNERS = np.array([[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [0, 0, 2], [2, 0, 2], [2, 2, 2], [0, 2, 2]])
BRICK_EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
TETRAHEDRA = [(0, 1, 2, 6), (0, 2, 3, 6), (0, 3, 7, 6), (0, 7, 4, 6), (0, 4, 5, 6), (0, 5, 1, 6)]
TETRAHEDRON_EDGES = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]
# The nodes' coordinates, at every half of an element.
GRID = [np.array([0, 0.5, 1, 2, 3]), np.array([0, 0.25, 0.5, 1.25, 2]), np.array([0, 0.5, 1])]
AREA = 6


def elements(kind):
    """Each as the half-steps of its nodes."""
    for i, j in itertools.product((0, 2), repeat=2):
        brick = CORNERS + np.array([i, j, 0])
        solids = [brick] if kind in ("C3D8", "C3D20") else [brick[list(corners)] for corners in TETRAHEDRA]
        edges = {"C3D20": BRICK_EDGES, "C3D10": TETRAHEDRON_EDGES}.get(kind, [])
        for solid in solids:
            yield [tuple(node) for node in [*solid, *((solid[a] + solid[b]) // 2 for a, b in edges)]]


def block(kind, first=1, move=lambda point: point):
    """The text of its nodes and elements, its nodes' positions by number, and the numbers on its two faces."""
    number = {node: first + i for i, node in enumerate(sorted({n for own in elements(kind) for n in own}))}
    at = {n: move(np.array([GRID[d][node[d]] for d in range(3)])) for node, n in number.items()}
    lines = ["*NODE", *(f"{n}, " + ", ".join(f"{x:.15g}" for x in point) for n, point in at.items())]
    lines.append(f"*ELEMENT, TYPE={kind}")
    for i, own in enumerate(elements(kind)):
        fields = [first + i, *(number[node] for node in own)]
        lines.append(",\n".join(", ".join(map(str, fields[k : k + 16])) for k in range(0, len(fields), 16)))
    bottom, top = ([n for node, n in number.items() if node[2] == level] for level in (0, 2))
    return "\n".join(lines) + "\n", at, bottom, top


def node_set(name, numbers):
    return f"*NSET, NSET={name}\n" + "".join(f"{n},\n" for n in numbers)


def stacked(kind, move=lambda point: point, lift=lambda point: 0):
    """The upper block lies on the lower, raised by `lift`. Returns the text, and the nodes' positions."""
    lower, lower_at, _, top = block(kind, 1, move)
    upper, upper_at, bottom, _ = block(kind, 1001, lambda point: move(point + np.array([0, 0, 1 + lift(point)])))
    return lower + upper + node_set("LOWER", top) + node_set("UPPER", bottom), lower_at | upper_at


def sprung(folder, text, names, **joint):
    """A sweep on a mesh whose nodes are unit masses, each on its own springs of 100."""
    (folder / "mesh.inp").write_text(text)
    labels = [f"{name}.{direction}" for name in names for direction in (1, 2, 3)]
    (folder / "model.dof").write_text("\n".join(labels) + "\n")
    for file, value in (("model.sti", 100), ("model.mas", 1)):
        (folder / file).write_text("".join(f"{i} {i} {value}\n" for i in range(1, len(labels) + 1)))
    files = {"stiffness": "model.sti", "mass": "model.mas", "dofs": "model.dof", "mesh": "mesh.inp"}
    law = {"name": "face", "law": "contact", "stiffness": 500, "normal_stiffness": 1000, "friction": 0.5}
    return {
        "model": {key: folder / file for key, file in files.items()},
        "joints": [law | {"interface": {"sides": ["LOWER", "UPPER"]}} | joint],
        "probes": [{"name": "x", "at": labels[0]}],
        "analysis": {"type": "modes", "count": 1},
    }
