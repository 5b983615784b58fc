"""usage: translate.py OUT.c PTXAS FILE.ptx...

Translates nvcc's PTX into the tables that machine.c runs: a program for each kernel, with the functions that it
calls. ptxas says how many registers each kernel takes, and whether it spills any.
"""

import pathlib
import re
import subprocess
import sys

from forms import form_of
from parse import read_module

# As in machine.h.
BASES = {"shared": 0x10000000, "local": 0x20000000, "param": 0x30000000, "global": 0x40000000}
FIXED_REGISTERS = ("%tid.x", "%ctaid.x", "%ntid.x", "%nctaid.x", "%laneid")
ALIGNMENT = 16


def successors(function):
    """Where each statement may go on. One past the last is the function's only exit."""
    end = len(function.statements)
    for index, own in enumerate(function.statements):
        name = own.opcode.split(".")[0]
        jumps = [function.labels[own.operands[0][0]]] if name == "bra" else [end] * (name == "ret")
        yield jumps + [index + 1] * (not jumps or bool(own.guard))


def joins(function):
    """Each statement's immediate post-dominator, by Cooper, Harvey and Kennedy's iteration: lanes that part at a
    branch meet again there."""
    following = list(successors(function))
    end = len(following)
    preceding = [[] for _ in range(end + 1)]
    for index, targets in enumerate(following):
        for target in targets:
            preceding[target].append(index)

    rank, seen, stack = {}, {end}, [(end, iter(preceding[end]))]
    while stack:
        index = next((own for own in stack[-1][1] if own not in seen), None)
        if index is None:
            rank[stack.pop()[0]] = len(rank)
        else:
            seen.add(index)
            stack.append((index, iter(preceding[index])))

    join, changed = {end: end}, True
    while changed:
        changed = False
        for index in list(rank)[-2::-1]:
            met, *others = (target for target in following[index] if target in join)
            for other in others:
                while met != other:
                    met, other = (join[met], other) if rank[met] < rank[other] else (met, join[other])
            changed = changed or join.get(index) != met
            join[index] = met
    return join


def call_parts(statement):
    """The results, the callee's name and the arguments."""
    operands = statement.operands
    results = operands[0] if operands[0][0].startswith("retval") else []
    name, *arguments = operands[bool(results) :]
    return results, name[0], arguments[0] if arguments else []


def literal(text):
    if re.fullmatch(r"0[dDfF][0-9A-Fa-f]{8,16}", text):
        return int(text[2:], 16)
    return int(text.rstrip("U"), 0) % 2**64 if re.match(r"-?\d", text) else None


class Program:
    """No function is recursive, so each has registers and local memory of its own, and a caller writes its
    arguments straight into the callee's parameters."""

    def __init__(self, kernel, functions, outside, forms):
        self.functions, self.forms = functions, forms
        self.members = [kernel]
        for function in self.members:
            called = (call_parts(own)[1] for own in function.statements if own.opcode.startswith("call"))
            self.members += [
                functions[name] for name in dict.fromkeys(called) if functions[name] not in self.members
            ]
        self.first, count = {}, 0
        for function in self.members:
            self.first[function.name] = count
            count += len(function.statements) + 1
        self.registers = {name: index for index, name in enumerate(FIXED_REGISTERS)}
        self.constants = {}
        self.used = dict.fromkeys(BASES, 0)
        self.addresses, self.data = {}, b""
        self.place_variables(outside)
        self.code = [line for function in self.members for line in self.translate(function)]

    def place(self, owner, variable, space):
        self.addresses[owner, variable.name] = BASES[space] + self.used[space]
        self.used[space] += -(-variable.size // ALIGNMENT) * ALIGNMENT
        if space == "global":
            self.data = (self.data + variable.data).ljust(self.used[space], b"\0")

    def place_variables(self, outside):
        for function in self.members:
            for own in function.results + function.parameters:
                self.place(function.name, own, "param" if function.is_kernel else "local")
            for own in function.variables:
                self.place(function.name, own, own.space)

        # Dynamic shared memory has no size, and follows the rest.
        for own in sorted(outside, key=lambda own: own.size == 0):
            self.place(None, own, "shared" if own.space == "shared" else "global")

    def register(self, function, name, passed):
        value = passed.get(name, self.addresses.get((function.name, name), self.addresses.get((None, name))))
        value = literal(name) if value is None else value
        if value is None and name not in FIXED_REGISTERS and ("." in name or name[0] == "!"):
            raise NotImplementedError(f"the PTX operand {name} is not in tests/ptx/translate.py")
        key = value if value is not None else name if name in FIXED_REGISTERS else (function.name, name)
        index = self.registers.setdefault(key, len(self.registers))
        if value is not None:
            self.constants[index] = value
        return index

    def passed_addresses(self, function):
        """For each statement, the places of the next call's arguments and of the last call's results."""
        passed = [{} for _ in function.statements]
        calls = [index for index, own in enumerate(function.statements) if own.opcode.startswith("call")]
        for before, index, after in zip([0, *calls], calls, [*calls[1:], len(passed)], strict=False):
            results, name, arguments = call_parts(function.statements[index])
            callee = self.functions[name]
            for names, variables, span in (
                (arguments, callee.parameters, passed[before:index]),
                (results, callee.results, passed[index:after]),
            ):
                places = {own: self.addresses[name, to.name] for own, to in zip(names, variables, strict=False)}
                for known in span:
                    known.update(places)
        return passed

    def translate(self, function):
        first, join = self.first[function.name], joins(function)
        end = len(function.statements)
        for index, (own, passed) in enumerate(
            zip(function.statements, self.passed_addresses(function), strict=True)
        ):
            name, operands, offset, meeting = own.opcode.split(".")[0], [], 0, 0
            if name == "call":
                callee = self.functions[call_parts(own)[1]]
                offset = self.first[callee.name]
                meeting = offset + len(callee.statements)
            elif name in ("bra", "ret"):
                offset = first + (function.labels[own.operands[0][0]] if name == "bra" else end)
                meeting = first + join.get(index, end)
            else:
                operands = [[part for part in operand if isinstance(part, str)] for operand in own.operands]
                offset = sum(part for operand in own.operands for part in operand if isinstance(part, int))
            shape = tuple(map(len, operands))
            form = self.forms.setdefault((form_of(own.opcode, shape), sum(shape)), len(self.forms))
            numbers = ",".join(
                str(self.register(function, part, passed)) for operand in operands for part in operand
            )
            guard = self.register(function, own.guard.lstrip("!"), passed) if own.guard else -1
            yield f"{{{form},{guard},{int(own.guard[:1] == '!')},{{{numbers or 0}}},{offset},{meeting},{own.line}}}"
        yield "{0}"


def resources(ptxas, path):
    """Each kernel's registers, bytes of stack and bytes spilled. What it calls counts against it."""
    target = re.search(r"^\.target (\w+)", path.read_text(), re.MULTILINE)[1]
    done = subprocess.run(
        [ptxas, "-v", f"-arch={target}", "-o", "/dev/null", path], capture_output=True, text=True, check=True
    )
    found = {}
    for part in done.stderr.split("Compiling entry function '")[1:]:
        registers = int(re.search(r"Used (\d+) registers", part)[1])
        stack = max(map(int, re.findall(r"(\d+) bytes (?:stack frame|cumulative stack)", part)))
        spilled = sum(map(int, re.findall(r"(\d+) bytes spill stores", part)))
        found[part.split("'")[0]] = f"{registers}, {stack}, {spilled}"
    return found


def write_program(name, program, compiled):
    constants = ",".join(f"{{{index},{value}ULL}}" for index, value in program.constants.items())
    code = ",\n".join(program.code)
    return f"""
static const Instruction {name}_code[] = {{{code}}};
static const Constant {name}_constants[] = {{{constants or "{0}"}}};
static _Alignas(16) const unsigned char {name}_data[] = {{{",".join(map(str, program.data)) or 0}}};
static const Program {name}_program = {{"{name}", {name}_code, {len(program.members[0].statements)},
  {len(program.registers)}, {name}_constants, {len(program.constants)}, {name}_data, {len(program.data)},
  {program.used["local"]}, {program.used["shared"]}, {program.members[0].parameters[0].size}, {compiled}}};
"""


def write_forms(forms):
    text, rows = "", []
    for index, (form, operands) in enumerate(forms):
        body = f"EACH_LANE({form.body})" if form.kind == "LANEWISE" else form.body
        text += f"static void form_{index}(Warp *warp, const Instruction *in, uint32_t lanes) {{ {body}; }}\n"
        cost = f"{form.slots}, {form.double_slots}, {form.latency}"
        rows.append(f"{{form_{index}, FORM_{form.kind}, {form.outputs}, {operands}, {cost}}}")
    return text + "const Form ptx_forms[] = {\n" + ",\n".join(rows) + "};\n"


def main():
    out, ptxas, *paths = sys.argv[1:]
    forms, programs = {}, {}
    for path in map(pathlib.Path, paths):
        functions, outside = read_module(path.read_text())
        compiled = resources(ptxas, path)
        for name, function in functions.items():
            if function.is_kernel:
                programs[name] = write_program(name, Program(function, functions, outside, forms), compiled[name])
    table = "".join(f"&{name}_program, " for name in programs)
    pathlib.Path(out).write_text(
        '#include "tests/ptx/forms.h"\n'
        + write_forms(forms)
        + "".join(programs.values())
        + f"const Program *const ptx_programs[] = {{{table}NULL}};\n"
    )


if __name__ == "__main__":
    main()
