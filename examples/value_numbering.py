"""Local value numbering, as a pass for mplc.

    mplc --pass-command 'lvn=python3 examples/value_numbering.py' --passes=lvn FILE

Within a block, an instruction that computes what an earlier one did is dropped,
and its uses get the earlier value:

    v2 = add i64 v0, v1           v2 = add i64 v0, v1
    v3 = add i64 v1, v0     =>
    v4 = mul i64 v2, v3           v4 = mul i64 v2, v2

mplc writes one instruction to a line, indented, and gives each value of a function
its own name. So a name can serve as the value's number.
"""

import re
import sys

COMMUTATIVE = {"add", "mul", "and", "or", "xor", "eq", "ne"}
# These depend on their operands alone, unlike a load, a call or a phi.
PURE = COMMUTATIVE | {"sub", "shl", "lshr", "ashr", "slt", "sle", "ult", "ule"}
PURE |= {"sdiv", "udiv", "srem", "urem", "zext", "sext", "trunc", "select", "ptradd"}

# A symbol is one word, so that nothing in its name is taken for a value.
WORD = re.compile(r'@"(?:\\.|[^"\\])*"|[-+@\w.%$]+')


def renamed(line: str, earlier: dict[str, str]) -> str:
    """The line with each dropped value replaced by the earlier one that equals it."""
    return WORD.sub(lambda word: earlier.get(word[0], word[0]), line)


def number_values(function: list[str]) -> list[str]:
    """The lines of one function, without the redundant ones."""
    kept: list[str] = []
    earlier: dict[str, str] = {}
    computed: dict[tuple[str, ...], str] = {}
    for line in function:
        if line.endswith(":\n"):
            computed.clear()
        match WORD.findall(renamed(line, earlier)):
            case [name, operation, *rest] if " = " in line and operation in PURE:
                operands = sorted(rest) if operation in COMMUTATIVE else rest
                first = computed.setdefault((operation, *operands), name)
                if first != name:
                    earlier[name] = first
                    continue
        kept.append(line)
    # A phi can use a value that is defined below it, so the renaming comes last.
    return [renamed(line, earlier) for line in kept]


def main() -> None:
    """Copies the module from standard input to standard output, one function at a time."""
    for line in sys.stdin:
        sys.stdout.write(line)
        if line.endswith("{\n"):
            body = list(iter(sys.stdin.readline, "}\n"))
            sys.stdout.writelines([*number_values(body), "}\n"])


if __name__ == "__main__":
    main()
