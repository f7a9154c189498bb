"""Writes a program that uses the whole public Rust API of a release: `generate.py COMMIT`.

The program is `src/`. It calls every function with the released types of its arguments and result, reads every field,
builds and matches what a user could, and implements every trait. So it stops compiling if any of that breaks.
Run this only to pin a new release. It reads rustdoc's JSON, whose format is that of Rust 1.95.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from signatures import Json, Printer, lifetime, tagged

HERE = Path(__file__).parent
# The packages that promise nothing to Rust programs.
UNRELEASED = ("benches", "cli", "commands", "python", "released", "validation")
# Traits that the compiler implements and that stable Rust cannot name.
UNNAMEABLE = ("Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin")


def documents(commit: str) -> list[Json]:
    """Rustdoc's JSON for each library of the release. It leaves out the items that are hidden."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=HERE.parents[1], stdout=subprocess.PIPE, check=True)
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        flags = {"RUSTC_BOOTSTRAP": "1", "RUSTDOCFLAGS": "-Z unstable-options --output-format json"}
        command = [
            "cargo",
            "doc",
            "--workspace",
            "--no-deps",
            "--lib",
        ]
        command += [f"--exclude=stopline-{name}" for name in UNRELEASED]
        subprocess.run(command, cwd=folder, env=os.environ | flags | {"CARGO_TARGET_DIR": "target"}, check=True)
        return [json.loads(file.read_text("utf-8")) for file in sorted(Path(folder, "target/doc").glob("*.json"))]


def exports(crate: Json, module: int, prefix: str) -> Iterator[tuple[str, int | None]]:
    """Each public path under `module`, with the id of what it names."""
    for item in (crate["index"][str(id)] for id in crate["index"][str(module)]["inner"]["module"]["items"]):
        kind, inner = tagged(item["inner"])
        if kind == "module":
            yield from exports(crate, item["id"], f"{prefix}::{item['name']}")
        else:
            yield (
                (f"{prefix}::{inner['name']}", inner["id"])
                if kind == "use"
                else (f"{prefix}::{item['name']}", item["id"])
            )


class Program:
    """The checks of one crate."""

    def __init__(self, crate: Json, public: dict[str, str]) -> None:
        self.crate, self.public = crate, public

    def item(self, id: int) -> Json:
        found: Json = self.crate["index"][str(id)]
        return found

    def printer(self, own: str = "Self") -> Printer:
        return Printer(self.crate["paths"], self.public, own)

    def of_export(self, path: str, id: int | None) -> Iterator[str]:
        yield f"use {path} as _;"
        if str(id) not in self.crate["index"] or id is None or self.item(id)["crate_id"] != 0:
            return
        kind, inner = tagged(self.item(id)["inner"])
        if kind == "function":
            yield self.printer().call(path, inner, [])
        elif kind == "constant":
            yield f"const _: {self.printer().type(inner['type'])} = {path};"
        elif kind == "trait":
            yield from self.of_trait(path, inner)
        elif kind in ("struct", "enum"):
            yield from self.of_shape(path, self.item(id))
            for block in inner["impls"]:
                yield from self.of_impl(self.item(block)["inner"]["impl"])

    def of_impl(self, block: Json) -> Iterator[str]:
        if block["blanket_impl"] or block["is_negative"]:
            return
        own, scopes = replace(self.printer(), elided="'any").type(block["for"]), [block["generics"]]
        printer = self.printer(own)
        if "'any" in own:
            scopes.append(lifetime("'any"))
        if block["trait"]:
            if block["trait"]["path"].split("::")[-1] not in UNNAMEABLE:
                # The compiler checks a bound where the function is declared, or if that is generic where it is called.
                declared, clauses = printer.generics(scopes, f"{own}: {printer.path(block['trait'])}")
                needs = f"fn needs{declared}(_: &{own}) {clauses} {{}}"
                names = [each["name"] for each in block["generics"]["params"] if "lifetime" not in each["kind"]]
                generic = printer.function(scopes, f"own: &{own}", "", f"{needs} needs::<{', '.join(names)}>(own)")
                yield generic if declared else f"fn check() {clauses} {{}}"
            return
        for item in map(self.item, block["items"]):
            kind, inner = tagged(item["inner"])
            if kind == "function":
                yield printer.call(f"<{own}>::{item['name']}", inner, scopes)
            else:
                yield f"const _: {printer.type(inner['type'])} = <{own}>::{item['name']};"

    def of_shape(self, path: str, item: Json) -> Iterator[str]:
        """Matches a struct or an enum, with no wildcard where the release needed none."""
        kind, inner = tagged(item["inner"])
        own = path + self.printer().arguments_of(inner["generics"])
        printer = self.printer(own)

        def arm(name: str, shape: Json) -> str:
            _, about = tagged(tagged(shape["inner"])[1]["kind"])
            fields = about["fields"] if isinstance(about, dict) else about or []
            is_open = "non_exhaustive" in shape["attrs"] or None in fields
            is_open |= isinstance(about, dict) and about["has_stripped_fields"]
            known = [self.item(id) for id in fields if id is not None]
            pattern = [f"{field['name']}: field_{field['name']}" for field in known] + [".."] * is_open
            types = (
                f"let _: &{printer.type(field['inner']['struct_field'])} = field_{field['name']};" for field in known
            )
            return f"{name} {{ {', '.join(pattern)} }} => {{ {' '.join(types)} }}"

        if kind == "enum":
            arms = [arm(f"{path}::{variant['name']}", variant) for variant in map(self.item, inner["variants"])]
            arms += ["_ => {}"] * ("non_exhaustive" in item["attrs"])
        else:
            arms = [arm(path, item)]
        if arms != [f"{path} {{ .. }} => {{  }}"]:
            yield printer.function([inner["generics"]], f"value: &{own}", "", f"match value {{ {' '.join(arms)} }}")

    def of_trait(self, path: str, trait: Json) -> Iterator[str]:
        """Calls each method, and implements the trait twice: with the required methods alone, and with all."""
        printer, items = self.printer(), [self.item(id) for id in trait["items"]]
        named = path + printer.arguments_of(trait["generics"])
        bound = {"params": [], "where_predicates": [], "extra": f"Own: {named}"}
        for item in (item for item in items if "function" in item["inner"]):
            callee = f"<Own as {named}>::{item['name']}"
            yield self.printer("Own").call(callee, item["inner"]["function"], [trait["generics"], bound])
        for with_all in (False, True):
            members = []
            for item in items:
                kind, inner = tagged(item["inner"])
                if kind == "assoc_type":
                    members.append(f"type {item['name']} = ();")
                elif with_all or not inner["has_body"]:
                    members.append(printer.unimplemented(item["name"], inner))
            parents = {"params": [], "where_predicates": [], "extra": "Own"}
            declared, clauses = printer.generics(
                [trait["generics"], parents], f"Mine<Own>: {printer.bounds(trait['bounds'])}"
            )
            block = f"impl{declared} {named} for Mine<Own> {clauses} {{ {' '.join(members)} }}"
            yield f"const _: () = {{ struct Mine<Own>(Own); {block} }};"
        if trait["is_dyn_compatible"] and not any("assoc_type" in item["inner"] for item in items):
            yield printer.function([trait["generics"]], f"_: &dyn {named}", "", "")


def write(crates: list[Json], commit: str) -> None:
    names = [crate["index"][str(crate["root"])]["name"] for crate in crates]
    exported = [list(exports(crate, crate["root"], name)) for crate, name in zip(crates, names, strict=True)]
    public = {
        "::".join(crate["paths"][str(id)]["path"]): path
        for crate, paths in zip(crates, exported, strict=True)
        for path, id in paths
        if crate["paths"].get(str(id), {}).get("crate_id") == 0
    }
    for crate, name, paths in zip(crates, names, exported, strict=True):
        checks = [check for path, id in paths for check in Program(crate, public).of_export(path, id)]
        text = (
            f"// Generated by generate.py from commit {commit}. Do not edit.\n\n" + "\n".join(numbered(checks)) + "\n"
        )
        (HERE / "src" / f"{name.removeprefix('stopline_').replace('stopline', 'front_door')}.rs").write_text(
            text, "utf-8"
        )


def numbered(checks: list[str]) -> Iterator[str]:
    """Gives each function a name of its own."""
    for number, check in enumerate(checks):
        yield re.sub(r"\bfn check\b", f"fn check_{number}", check)


if __name__ == "__main__":
    write(documents(sys.argv[1]), sys.argv[1])
