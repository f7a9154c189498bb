"""Prints the oldest version of each dependency that the Python package declares, as requirements for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads(
    (Path(__file__).parents[1] / "crates/python/pyproject.toml").read_text("utf-8")
)["project"]
for requirements in (
    project["dependencies"],
    *project["optional-dependencies"].values(),
):
    for requirement in requirements:
        print(requirement.replace(">=", "=="))
