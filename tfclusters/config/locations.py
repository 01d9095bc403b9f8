"""Where the workflow's own files are, in a checkout and in an installed wheel."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent

SNAKEFILE = ROOT / "workflow" / "Snakefile"
PROFILES = ROOT / "workflow" / "profiles"
EXAMPLES = {
    "demo": ROOT / "config" / "config.yaml",
    "gw150914": ROOT / "config" / "gw150914.yaml",
    "grb170817a": ROOT / "config" / "grb170817a.yaml",
    "o3-day": ROOT / "config" / "o3-day.yaml",
    "kilohertz": ROOT / "config" / "kilohertz.yaml",
    "period": ROOT / "config" / "period.yaml",
    "files": ROOT / "config" / "files.yaml",
}


def user_cache() -> Path:
    """The folder in which the user's programs keep what they can make again."""
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
