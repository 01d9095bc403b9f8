"""Where the workflow's own files are, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent

SNAKEFILE = ROOT / "workflow" / "Snakefile"
PROFILES = ROOT / "workflow" / "profiles"
EXAMPLES = {
    "demo": ROOT / "config" / "config.yaml",
    "gw150914": ROOT / "config" / "gw150914.yaml",
    "grb170817a": ROOT / "config" / "grb170817a.yaml",
    "o3-day": ROOT / "config" / "o3-day.yaml",
    "kilohertz": ROOT / "config" / "kilohertz.yaml",
    "files": ROOT / "config" / "files.yaml",
}
