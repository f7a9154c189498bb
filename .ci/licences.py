"""Fails if any dependency has a licence that stopline's users could not take as they take its own.

A manifest can say one thing and the crate's own files another. So this also searches each crate's licence files and
README for the names of copyleft licences. One that it finds must be read, and then replaced or listed in REVIEWED.
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ALLOWED = {
    *(
        "0BSD",
        "Apache-2.0",
        "Apache-2.0 WITH LLVM-exception",
        "BSD-2-Clause",
        "BSD-3-Clause",
        "BSL-1.0",
        "CC0-1.0",
    ),
    *("ISC", "MIT", "MIT-0", "Unicode-3.0", "Unlicense", "Zlib"),
}
NOTICES = re.compile(
    r"licen[cs]e|copying|copyright|notice|readme|authors", re.IGNORECASE
)
RESTRICTIVE = re.compile(
    r"\b[AL]?GPL|General Public Licen[cs]e|\bMPL\b|Mozilla Public|\bEUPL|\bCDDL|\bSSPL|\bBUSL|non-?commercial use",
    re.IGNORECASE,
)
LLVM = "the LLVM exception to Apache-2.0 names the GPL only to permit linking with it"
# Crates whose files name such a licence, each with why it does not bind our users.
REVIEWED = {
    "faer": "MIT, but for a singular value decomposition ported from Eigen under MPL-2.0, which we do not call",
    "linux-raw-sys": LLVM,
    "r-efi": "offered under MIT, Apache-2.0 or LGPL, at the user's choice",
    "rustix": LLVM,
    "target-lexicon": LLVM,
}


def is_allowed(expression: str) -> bool:
    """Whether an SPDX expression, or Cargo's older form with slashes, can be met with allowed licences alone."""
    while bracket := re.search(r"\(([^()]*)\)", expression):
        expression = expression.replace(
            bracket[0], "MIT" if is_allowed(bracket[1]) else "refused"
        )
    choices = re.split(r" OR |/", expression)
    return any(
        all(name.strip() in ALLOWED for name in choice.split(" AND "))
        for choice in choices
    )


def faults(package: dict[str, Any]) -> Iterator[str]:
    if not is_allowed(package["license"] or ""):
        yield f"its manifest gives the licence {package['license']}"
    root = Path(package["manifest_path"]).parent
    for path in sorted(root.rglob("*")):
        if package["name"] in REVIEWED or not (
            path.is_file() and NOTICES.search(str(path.relative_to(root)))
        ):
            continue
        if found := RESTRICTIVE.search(path.read_text("utf-8", errors="replace")):
            yield f"{path.relative_to(root)} names {found[0]}"


def main() -> int:
    command = [
        "cargo",
        "metadata",
        "--format-version",
        "1",
        "--all-features",
        "--locked",
    ]
    packages = json.loads(
        subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
    )["packages"]
    foreign = [package for package in packages if package["source"]]
    found = [
        f"{package['name']} {package['version']}: {fault}"
        for package in foreign
        for fault in faults(package)
    ]
    print("\n".join(found) or f"The licences of {len(foreign)} crates are in order")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
