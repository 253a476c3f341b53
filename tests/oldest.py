"""Print the least version of each dependency that users may have, as constraints for pip."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = (
        x for name, some in project["optional-dependencies"].items() if name != "dev" for x in some
    )
    for requirement in (*project["dependencies"], *extras):
        print(requirement.replace(">=", "=="))
