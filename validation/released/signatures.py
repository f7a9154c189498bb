"""From rustdoc's JSON back to Rust source."""

from dataclasses import dataclass, replace
from typing import Any

Json = dict[str, Any]


def tagged(value: Json | str) -> tuple[str, Any]:
    """The variant and the contents of one of rustdoc's enums."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def lifetime(name: str) -> Json:
    """Generics that declare one lifetime."""
    return {"params": [{"name": name, "kind": "lifetime"}], "where_predicates": []}


@dataclass(frozen=True)
class Printer:
    paths: Json
    # The public path of each item of the workspace, by the path of its definition.
    public: dict[str, str]
    # What `Self` stands for, and what an elided lifetime does.
    own: str
    elided: str = ""

    def name(self, id: int) -> str:
        parts = self.paths[str(id)]["path"]
        if parts[0] in ("alloc", "core", "std"):
            return f"std::{parts[1]}::{parts[-1]}"
        return self.public.get("::".join(parts), f"{parts[0]}::{parts[-1]}")

    def path(self, path: Json) -> str:
        form, about = tagged(path["args"] or "none")
        if form == "parenthesized":
            inner = replace(self, elided="")
            result = f" -> {inner.type(about['output'])}" if about["output"] else ""
            return f"{self.name(path['id'])}({', '.join(map(inner.type, about['inputs']))}){result}"
        arguments = [] if about is None else [self.argument(argument) for argument in about["args"]]
        for constraint in about["constraints"] if about else []:
            arguments.append(f"{constraint['name']} = {self.type(constraint['binding']['equality']['type'])}")
        return self.name(path["id"]) + (f"<{', '.join(arguments)}>" if arguments else "")

    def argument(self, argument: Json) -> str:
        kind, about = tagged(argument)
        return self.type(about) if kind == "type" else about["expr"] if kind == "const" else self.lifetime(about)

    def lifetime(self, name: str | None) -> str:
        return name if name and name != "'_" else self.elided or "'_"

    def bounds(self, bounds: list[Json]) -> str:
        def bound(kind: str, about: Any) -> str:
            if kind == "trait_bound":
                return ("?" if about["modifier"] == "maybe" else "") + self.path(about["trait"])
            return self.lifetime(about)

        return " + ".join(bound(*tagged(each)) for each in bounds if "use" not in each)

    def type(self, type: Json) -> str:
        kind, about = tagged(type)
        match kind:
            case "resolved_path":
                return self.path(about)
            case "generic" | "primitive":
                return self.own if about == "Self" else str(about)
            case "tuple":
                return f"({', '.join(map(self.type, about))}{',' * (len(about) == 1)})"
            case "slice":
                return f"[{self.type(about)}]"
            case "array":
                return f"[{self.type(about['type'])}; {about['len']}]"
            case "borrowed_ref":
                target = self.type(about["type"])
                target = f"({target})" if tagged(about["type"])[0] in ("dyn_trait", "impl_trait") else target
                life = f"{self.lifetime(about['lifetime'])} ".removeprefix("'_ ")
                return f"&{life}{'mut ' * about['is_mutable']}{target}"
            case "impl_trait":
                return f"impl {self.bounds(about)}"
            case "dyn_trait":
                outlived = [self.lifetime(about["lifetime"])] if about["lifetime"] else []
                return "dyn " + " + ".join([self.path(each["trait"]) for each in about["traits"]] + outlived)
            case "qualified_path":
                return f"{self.type(about['self_type'])}::{about['name']}"
        raise ValueError(f"cannot print {type}")

    def arguments_of(self, generics: Json) -> str:
        return f"<{', '.join(each['name'] for each in generics['params'])}>" if generics["params"] else ""

    def generics(self, scopes: list[Json], *more_clauses: str) -> tuple[str, str]:
        """The parameters and the where clause of all the `scopes` together. A scope may add a parameter as `extra`."""
        lifetimes, others, clauses = [], [], list(more_clauses)
        for scope in scopes:
            others += [scope["extra"]] if "extra" in scope else []
            for parameter in scope["params"]:
                kind, about = tagged(parameter["kind"])
                if kind == "lifetime":
                    lifetimes.append(parameter["name"])
                elif kind == "const":
                    others.append(f"const {parameter['name']}: {self.type(about['type'])}")
                elif not about["is_synthetic"]:
                    others.append(f"{parameter['name']}: {self.bounds(about['bounds'])}".removesuffix(": "))
            for predicate in (each["bound_predicate"] for each in scope["where_predicates"]):
                clauses.append(f"{self.type(predicate['type'])}: {self.bounds(predicate['bounds'])}")
        declared = f"<{', '.join(lifetimes + others)}>" if lifetimes + others else ""
        return declared, f"where {', '.join(clauses)}" if clauses else ""

    def function(self, scopes: list[Json], inputs: str, output: str, body: str, name: str = "check") -> str:
        declared, clauses = self.generics(scopes)
        return " ".join(part for part in (f"fn {name}{declared}({inputs})", output, clauses, f"{{ {body} }}") if part)

    def call(self, callee: str, function: Json, scopes: list[Json]) -> str:
        """A function with the signature of `function`, which passes its arguments on to `callee`."""
        types = [type for _, type in function["sig"]["inputs"]]
        printers = [self] * len(types)
        of_result = self
        # A result borrows from `&self`, which is here an ordinary argument and so needs a lifetime with a name.
        if types and function["sig"]["inputs"][0][0] == "self" and "borrowed_ref" in types[0]:
            printers[0] = of_result = replace(self, elided="'own")
            scopes = [*scopes, lifetime("'own")]
        inputs = [
            f"a{place}: {printer.type(type)}" for place, (printer, type) in enumerate(zip(printers, types, strict=True))
        ]
        output = f"-> {of_result.type(function['sig']['output'])}" if function["sig"]["output"] else ""
        body = f"{callee}({', '.join(f'a{place}' for place in range(len(types)))})"
        text = self.function([*scopes, function["generics"]], ", ".join(inputs), output, body)
        return f"const {text}" if function["header"]["is_const"] else text

    def unimplemented(self, name: str, function: Json) -> str:
        """A method of a trait, as an implementation declares it."""
        inputs = (f"{'self' if own == 'self' else '_'}: {self.type(type)}" for own, type in function["sig"]["inputs"])
        output = f"-> {self.type(function['sig']['output'])}" if function["sig"]["output"] else ""
        return self.function([function["generics"]], ", ".join(inputs), output, "unimplemented!()", name)
