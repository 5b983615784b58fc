"""Reads a PTX module into functions, their statements and their variables."""

import re
from dataclasses import dataclass, field


@dataclass
class Variable:
    space: str
    name: str
    size: int
    data: bytes = b""


@dataclass
class Statement:
    guard: str
    opcode: str
    operands: list  # of lists: a vector has several names, and an address its base and its offset
    line: int


@dataclass
class Function:
    name: str
    is_kernel: bool
    results: list
    parameters: list
    variables: list = field(default_factory=list)
    statements: list = field(default_factory=list)
    labels: dict = field(default_factory=dict)


VARIABLE = re.compile(
    r"\.(?P<space>param|local|shared|global|const)\s+(?:\.align \d+\s+)?\.[a-z](?P<bits>\d+)\s+"
    r"(?:\.ptr\s+(?:\.\w+\s+)?\.align \d+\s+)?(?P<name>[\w$]+)(?:\[(?P<count>\d*)\])?"
    r"(?:\s*=\s*\{(?P<data>[^}]*)\})?"
)
HEADER = re.compile(
    r"^(?:\.\w+ )*\.(?P<kind>entry|func)\s+(?:\((?P<results>[^)]*)\)\s*)?(?P<name>[\w$]+)\s*"
    r"\((?P<parameters>[^)]*)\)[^{;]*\{\n(?P<body>.*?)^\}$",
    re.MULTILINE | re.DOTALL,
)
PIECE = re.compile(r"[\s{}]*(?:(?P<label>[\w$]+):|(?P<statement>[^;]+);)")
OPERAND = re.compile(r"\{[^}]*\}|\[[^\]]*\]|\([^)]*\)|[^,\s]+")


def variables_in(text):
    found = []
    for own in VARIABLE.finditer(text or ""):
        width = int(own["bits"]) // 8
        count = 1 if own["count"] is None else int(own["count"] or 0)
        values = own["data"].split(",") if own["data"] else []
        data = b"".join(int(value).to_bytes(width, "little") for value in values)
        found.append(Variable(own["space"], own["name"], width * count, data))
    return found


def operand_of(text):
    if text[0] == "[":
        base, _, offset = text[1:-1].partition("+")
        return [base.strip(), int(offset or 0)]
    return re.findall(r"[^\s,{}()|]+", text)


def read_body(function, body, line):
    position = 0
    for piece in PIECE.finditer(body):
        text = piece["statement"]
        line += body.count("\n", position, piece.end())
        position = piece.end()
        if piece["label"]:
            function.labels[piece["label"]] = len(function.statements)
        elif text.startswith((".local", ".shared")):
            function.variables += variables_in(text)
        elif not text.startswith((".reg", ".param", ".pragma")):
            guard, opcode, rest = re.match(r"(?:@(\S+)\s+)?(\S+)(.*)", text, re.DOTALL).groups()
            operands = [operand_of(own) for own in OPERAND.findall(rest)]
            function.statements.append(Statement(guard or "", opcode, operands, line))


def read_module(text):
    """The functions by name, and the variables outside them."""
    text = re.sub(r"//.*|^[ \t]*\.(loc|file)\b.*", "", text, flags=re.MULTILINE)
    functions = {}
    for own in HEADER.finditer(text):
        function = Function(
            own["name"], own["kind"] == "entry", variables_in(own["results"]), variables_in(own["parameters"])
        )
        read_body(function, own["body"], 1 + text.count("\n", 0, own.start("body")))
        functions[function.name] = function
    outside = "\n".join(re.findall(r"^(?:\.\w+ )*\.(?:global|const|shared) .*", text, re.MULTILINE))
    return functions, variables_in(outside)
