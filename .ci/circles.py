"""Fails if the modules in any folder of a crate import each other in a circle.

A folder counts as one module among its neighbours. A module may use what its parent defines, and the reverse.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]

# Every module returns `Error`, and an `Error` can carry the best `Solution` so far, so that one circle cannot be cut.
ALLOWED = {("crates/core/src", "error", "solution")}

Module = tuple[str, ...]


def code_of(file: Path) -> str:
    """The source with no comments and no unit tests."""
    text = re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", file.read_text("utf-8"))[0]
    return re.sub(r"//.*", "", text)


def flattened(tree: str) -> Iterator[Module]:
    """Each path in a tree such as `a::{b, c::{d, e}}`."""
    while match := re.search(r"((?:\w+::)*)\{([^{}]*)\}", tree):
        items = (
            match[1] + item.strip() for item in match[2].split(",") if item.strip()
        )
        tree = tree[: match.start()] + ",".join(items) + tree[match.end() :]
    return (
        tuple(path.split()[0].split("::")) for path in tree.split(",") if path.strip()
    )


def absolute(path: Module, module: Module) -> Module:
    """A path as written in `module`, from the root of the crate."""
    if path[0] == "crate":
        return path[1:]
    ups = len([part for part in path if part == "super"])
    return module[: len(module) - ups] + tuple(
        part for part in path if part not in ("super", "self")
    )


def imports(source: Path) -> dict[Module, set[Module]]:
    """For each module, those that define what it uses."""
    code = {}
    for file in source.rglob("*.rs"):
        parts = file.relative_to(source).with_suffix("").parts
        code[parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts] = code_of(
            file
        )
    uses = {
        module: [
            absolute(path, module)
            for tree in re.findall(r"\buse ([^;]*);", text)
            for path in flattened(tree)
        ]
        for module, text in code.items()
    }

    def owner(path: Module) -> Module:
        depth = max(depth for depth in range(len(path) + 1) if path[:depth] in code)
        module, name = path[:depth], path[depth : depth + 1]
        passed_on = (
            used
            for used in uses[module]
            if used[-1:] == name and used[: depth + 1] in code
        )
        return next((owner(used) for used in passed_on if used != path), module)

    def inline(module: Module) -> list[Module]:
        paths = re.findall(
            r"\b(?:crate|super)(?:::\w+)+", re.sub(r"\buse [^;]*;", "", code[module])
        )
        return [absolute(tuple(path.split("::")), module) for path in paths]

    return {
        module: {owner(path) for path in uses[module] + inline(module)}
        for module in code
    }


def circles(source: Path) -> Iterator[str]:
    folders: dict[Module, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for module, used in imports(source).items():
        for other in used:
            fork = next(
                (
                    depth
                    for depth, (a, b) in enumerate(zip(module, other, strict=False))
                    if a != b
                ),
                None,
            )
            if (
                fork is not None
                and (source.relative_to(ROOT).as_posix(), module[fork], other[fork])
                not in ALLOWED
            ):
                folders[module[:fork]][module[fork]].add(other[fork])
    for folder, graph in sorted(folders.items()):
        try:
            TopologicalSorter(
                {name: sorted(used) for name, used in sorted(graph.items())}
            ).prepare()
        except CycleError as error:
            yield f"{source.relative_to(ROOT).joinpath(*folder)}: {' uses '.join(reversed(error.args[1]))}"


if __name__ == "__main__":
    sources = [*sorted(ROOT.glob("crates/*/src")), ROOT / "validation/src"]
    sys.exit(
        "\n".join(circle for source in sources for circle in circles(source)) or None
    )
