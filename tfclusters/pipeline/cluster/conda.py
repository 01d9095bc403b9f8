"""What `--software-deployment-method conda` builds: an environment with the versions that planned the run."""

import re
import sys
from pathlib import Path

from tfclusters.config.locations import PACKAGE, ROOT
from tfclusters.data.store import write_text
from tfclusters.fingerprint import digest, version_of

_FOLDER = Path(".snakemake", "tfclusters")


def environment_file() -> str:
    """Write it, and give its path. Snakemake builds from a copy, so it cannot refer to the list of requirements."""
    names = re.findall(r"(?m)^([\w.-]+)==", (ROOT / "envs/requirements.txt").read_text(encoding="utf-8"))
    versions = {name: version_of(name) for name in names if not name.startswith("snakemake")}
    lines = ["channels: [conda-forge]", "dependencies:"]
    lines += [f"  - python={sys.version_info.major}.{sys.version_info.minor}", "  - pip", "  - pip:"]
    lines += [f"      - {name}=={version}" for name, version in versions.items() if version != "unknown"]
    path = _FOLDER.absolute() / f"environment-{digest(lines)}.yaml"
    if not path.exists():
        write_text(path, "\n".join(lines) + "\n")
    return str(path)


def package_folder() -> str:
    """A folder for PYTHONPATH that holds tfclusters, and none of the packages that are installed beside it."""
    folder = _FOLDER.absolute() / f"package-{digest(str(PACKAGE))}"
    if not (folder / PACKAGE.name).is_symlink():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / PACKAGE.name).symlink_to(PACKAGE)
    return str(folder)
