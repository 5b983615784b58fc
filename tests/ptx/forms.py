"""What each form of PTX instruction does, as a C statement for one lane, and what it costs.

A statement reads operand i of type T as T(i), and writes it with PUT_T(i, value): see forms.h. An instruction that
is not listed here stops the build, by its name.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Form:
    body: str
    outputs: int = 1
    slots: int = 1  # in a scheduler
    double_slots: int = 0
    latency: int = 6  # cycles until a result can be used, besides the time in the double-precision units
    kind: str = "LANEWISE"


SIZES = {"pred": 1, "8": 1, "16": 2, "32": 4, "64": 8}
RELATIONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
RELATIONS |= {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}
OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&", "or": "|", "xor": "^"}
ROUNDINGS = {"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
SPACES = ("global", "shared", "local", "param", "const")

# ptxas expands these into sequences, whose lengths are taken on the long side.
DOUBLE_QUOTIENT = {"slots": 20, "double_slots": 9, "latency": 110}
INTEGER_QUOTIENT = {4: {"slots": 22, "latency": 110}, 8: {"slots": 80, "latency": 300}}
SHUFFLE_LATENCY = 25


def size_of(kind):
    return SIZES[kind if kind == "pred" else kind[1:]]


def c_type(kind):
    return "U32" if kind == "pred" else kind.upper().replace("B", "U")


def words(kind):
    """A 64-bit integer takes two 32-bit instructions."""
    return 2 if size_of(kind) == 8 else 1


def floating(name, parts, kind):
    t = c_type(kind)
    a, b, c = f"{t}(1)", f"{t}(2)", f"{t}(3)"
    if set(parts) & {"rz", "rm", "rp", "sat"}:
        return None
    if "approx" in parts:
        exact = {"rcp": f"1 / {a}", "rsqrt": f"1 / sqrt({a})"}.get(name)
        return Form(f"PUT_F64(0, upper_half({exact}))", slots=2, latency=30) if exact and kind == "f64" else None
    value = {
        "fma": f"fma{'f' * (kind == 'f32')}({a}, {b}, {c})",
        "rcp": f"1 / {a}",
        "sqrt": f"sqrt({a})",
        "abs": f"fabs({a})",
        "neg": f"-{a}",
        "min": f"fmin({a}, {b})",
        "max": f"fmax({a}, {b})",
        "copysign": f"copysign({b}, {a})",
    }.get(name, f"{a} {OPERATORS[name]} {b}" if name in OPERATORS else None)
    if not value:
        return None
    cost = {}
    if kind == "f64" and name in ("div", "rcp", "sqrt"):
        cost = DOUBLE_QUOTIENT
    elif kind == "f64" and name in ("min", "max"):
        cost = {"slots": 4, "double_slots": 1, "latency": 16}
    elif kind == "f64" and name not in ("abs", "neg", "copysign"):
        cost = {"double_slots": 1}
    return Form(f"PUT_{t}(0, {value})", **cost)


def integer_product(name, parts, kind):
    t = c_type(kind)
    wide = f"({'__int128' if kind[0] == 's' else 'unsigned __int128'}){t}(1) * {t}(2)"
    if "wide" in parts:
        t = c_type(kind[0] + str(16 * size_of(kind)))
    product = f"({wide}) >> {8 * size_of(kind)}" if "hi" in parts else wide
    addend = f" + {t}(3)" if name == "mad" else ""
    return Form(f"PUT_{t}(0, ({product}){addend})", slots=words(kind) ** 2)


def integer(name, parts, kind):
    t, bits = c_type(kind), 8 * size_of(kind)
    a, b = f"{t}(1)", f"{t}(2)"
    if name in ("mul", "mad"):
        return integer_product(name, parts, kind)
    if name in ("div", "rem"):
        quotient = f"{b} ? (__int128){a} {'/' if name == 'div' else '%'} {b} : -1"
        return Form(f"PUT_{t}(0, {quotient})", **INTEGER_QUOTIENT[max(4, size_of(kind))])
    highest_bit = f"__builtin_clzll({a}) - {64 - bits}" if "shiftamt" in parts else f"63 - __builtin_clzll({a})"
    value = {
        "neg": "-U64(1)",
        "not": f"!{a}" if kind == "pred" else "~U64(1)",
        "abs": f"{a} < 0 ? -U64(1) : U64(1)",
        "min": f"{a} < {b} ? {a} : {b}",
        "max": f"{a} > {b} ? {a} : {b}",
        "shl": f"U32(2) < {bits} ? U64(1) << U32(2) : 0",
        "shr": f"(__int128){a} >> (U32(2) < {bits} ? U32(2) : {bits})",
        "clz": f"{a} ? __builtin_clzll({a}) - {64 - bits} : {bits}",
        "popc": f"__builtin_popcountll({a})",
        "brev": f"reversed({a}) >> {64 - bits}",
        "bfind": f"{a} ? {highest_bit} : -1" if kind[0] == "u" else None,
        "bfe": "U64(1) >> U32(2) & field(0, U32(3))" if kind[0] == "u" else None,
        "bfi": "(U64(2) & ~field(U32(3), U32(4))) | (U64(1) << U32(3) & field(U32(3), U32(4)))",
    }.get(name, f"U64(1) {OPERATORS[name]} U64(2)" if name in OPERATORS and "cc" not in parts else None)
    return Form(f"PUT_{t}(0, {value})", slots=words(kind)) if value else None


def comparison(parts, kind):
    relation, t = parts[0], c_type(kind)
    a, b = f"{t}(1)", f"{t}(2)"
    unordered = f"isunordered({a}, {b})"
    if len(parts) > 2:
        return None
    if relation in ("nan", "num"):
        value = unordered if relation == "nan" else f"!{unordered}"
    elif kind[0] != "f":
        value = f"{a} {RELATIONS[relation]} {b}"
    else:
        value = f"{unordered} ? {int(len(relation) == 3)} : {a} {RELATIONS[relation[:2]]} {b}"
    cost = {"double_slots": 1} if kind == "f64" else {"slots": words(kind)}
    return Form(f"PUT_U32(0, {value})", latency=12, **cost)


def conversion(parts):
    to, source = parts[-2:]
    value = f"{c_type(source)}(1)"
    if set(parts) & {"rz", "rm", "rp", "sat"}:
        return None
    if parts[0] in ROUNDINGS:
        value = f"{ROUNDINGS[parts[0]]}({value})"
    if source[0] == "f" and to[0] != "f":
        value = f"saturated({value}, {8 * size_of(to)}, {int(to[0] == 's')})"
    cost = {"double_slots": 2, "latency": 16} if "f64" in (to, source) else {}
    return Form(f"PUT_{c_type(to)}(0, {value})", **cost)


def move(kind, shape):
    if shape == (2, 1) and kind == "b64":
        return Form("const uint64_t whole = U64(2); PUT_U32(0, whole); PUT_U32(1, whole >> 32)", outputs=2)
    if shape == (1, 2) and kind == "b64":
        return Form("PUT_U64(0, (uint64_t)U32(2) << 32 | U32(1))")
    if shape != (1, 1):
        return None
    return Form("PUT_U32(0, U32(1) != 0)" if kind == "pred" else f"PUT_U{8 * size_of(kind)}(0, U64(1))")


def access(name, parts, kind, shape):
    """The machine finds and checks each lane's place first, and meters the access."""
    space = next((part for part in parts if part in SPACES), "any").upper()
    t, size = c_type(kind.replace("f", "u")), size_of(kind)
    count = shape[0] if name == "ld" else shape[-1]
    if name == "ld":
        moves = (f"PUT_{t}({i}, ((const {t}_t *)place[l])[{i}])" for i in range(count))
        address, outputs, writes = count, count, "false"
    elif name == "st":
        moves = (f"(({t}_t *)place[l])[{i}] = {t}({i + 1})" for i in range(count))
        address, outputs, writes = 0, 0, "true"
    elif "add" in parts and kind[0] != "f":
        outputs = int(name == "atom")
        moves = (f"const {t}_t old = *({t}_t *)place[l]", f"*({t}_t *)place[l] = old + {t}({outputs + 1})")
        moves += (f"PUT_{t}(0, old)",) * outputs
        return Form(f"ATOMIC(SPACE_{space}, {outputs}, {size}, {'; '.join(moves)})", outputs, kind="WARPWIDE")
    else:
        return None
    body = f"ACCESS(SPACE_{space}, {address}, {count * size}, {writes}, {'; '.join(moves)})"
    return Form(body, outputs, kind="WARPWIDE")


def warp_wide(name, parts, shape):
    exchange = {"kind": "WARPWIDE", "latency": SHUFFLE_LATENCY}
    if name == "bar" and parts == ["warp", "sync"]:
        return Form("synchronise_lanes(warp, in, lanes)", outputs=0, kind="WARPWIDE")
    if name == "shfl" and parts[1] in ("idx", "bfly") and shape[0] == 2:
        return Form(f"shuffle_lanes(warp, in, lanes, {int(parts[1] == 'bfly')})", outputs=2, slots=2, **exchange)
    if name == "vote" and parts[1] in ("ballot", "any", "all"):
        value = {"ballot": "ballot", "any": "ballot != 0", "all": "ballot == lanes"}[parts[1]]
        body = f"const uint32_t ballot = vote_lanes(warp, in, lanes); EACH_LANE(PUT_U32(0, {value}))"
        return Form(body, kind="WARPWIDE", latency=12)
    if name == "redux" and parts[1:] == ["max", "u32"]:
        return Form("reduce_lanes(warp, in, lanes)", slots=2, **exchange)
    return None


def form_of(opcode, shape):
    """`shape` has the count of registers in each operand."""
    name, *parts = opcode.split(".")
    kind = parts[-1] if parts else ""
    if name in ("bra", "ret", "call"):
        form = Form("", outputs=0, kind="CALL" if name == "call" else "BRANCH")
    elif name in ("bar", "shfl", "vote", "redux"):
        form = warp_wide(name, parts, shape)
    elif name in ("ld", "st", "atom", "red"):
        form = access(name, parts, kind, shape)
    elif name in ("mov", "cvta"):
        form = move(kind, shape)
    elif name == "cvt":
        form = conversion(parts)
    elif name == "selp":
        form = Form(f"PUT_U{8 * size_of(kind)}(0, U32(3) ? U64(1) : U64(2))", slots=words(kind))
    elif name == "setp":
        form = comparison(parts, kind) if shape[0] == 1 else None
    elif kind[:1] == "f":
        form = floating(name, parts, kind)
    else:
        form = integer(name, parts, kind) if kind == "pred" or kind[1:] in SIZES else None
    if not form:
        raise NotImplementedError(f"the PTX instruction {opcode} is not in tests/ptx/forms.py")
    return form
