"""This install as one archive, which runs from wherever it is unpacked, with its loops compiled."""

import os
import re
import shutil
import site
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
from collections.abc import Iterable, Iterator
from importlib import import_module, metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tfclusters.config.locations import PACKAGE, user_cache
from tfclusters.data.store import atomic
from tfclusters.errors import InputError
from tfclusters.fingerprint import digest, package_digest
from tfclusters.parallel import ONE_THREAD

#: Within the archive, the program that stands for `python`.
PYTHON = "tfclusters-software/python"
_STANDARD = f"lib/python{sys.version_info.major}.{sys.version_info.minor}"
_NOT_STANDARD = ("site-packages", "dist-packages", "test", "idlelib", "tkinter", "ensurepip", "config-*", "_tkinter*")
# The C library must be the node's own.
_GLIBC = re.compile(r"(ld-linux|lib(c|m|mvec|dl|rt|util|pthread|resolv|nsl|anl)\.so)")
_TOOLS = ("snakemake", "pip", "mypy", "ruff", "pytest", "hypothesis", "selenium", "ligo-skymap", "pykerr", "uv")

_LAUNCHER = f"""\
#!/bin/sh
here=$(cd "$(dirname "$0")" && pwd)
own=$here/own
# numba looks for compiled loops only where it could also write them.
if [ ! -w "$own/tfclusters/__pycache__" ]; then
    own=$(mktemp -d) && cp -R "$here/own/." "$own" && chmod -R u+w "$own" || exit
fi
unset NUMBA_CACHE_DIR PYTHONPYCACHEPREFIX PYTHONDONTWRITEBYTECODE
export PYTHONHOME="$here" PYTHONPATH="$own:$here/{_STANDARD}/site-packages" PYTHONNOUSERSITE=1
export PYTHONPLATLIBDIR=lib LD_LIBRARY_PATH="$here/lib"
exec "$here/bin/python" "$@"
"""


def _installed() -> dict[str, metadata.Distribution]:
    found = reversed(list(metadata.distributions()))  # so that the first on the path wins
    return {canonicalize_name(each.name): each for each in found if each.name}


def usual_place() -> Path:
    """In the user's cache, by a name that changes with the code and with any package."""
    versions = sorted((name, each.version) for name, each in _installed().items())
    return user_cache() / "tfclusters" / f"software-{digest([sys.version, package_digest(), versions])}.tar.gz"


def _with_requirements(names: Iterable[str], installed: dict[str, metadata.Distribution], but: set[str]) -> set[str]:
    found, waiting = set[str](), set(names)
    while waiting:
        if (name := waiting.pop()) in installed and name not in found | but:
            found.add(name)
            required = map(Requirement, installed[name].requires or ())
            waiting |= {
                canonicalize_name(each.name)
                for each in required
                if not each.marker or each.marker.evaluate({"extra": ""})
            }
    return found


def _unused() -> set[str]:
    """What in site-packages only the submit host or a developer uses. A user's reader may need any of the rest."""
    installed = _installed()
    tools = {name for name in installed if name.startswith(_TOOLS)}
    for_tools = _with_requirements(tools, installed, {"tfclusters"})
    # Without its own metadata, as in a bare checkout, nothing says what tfclusters needs.
    kept = _with_requirements(set(installed) - for_tools, installed, tools) if "tfclusters" in installed else None
    names = {name: {file.parts[0] for file in each.files or ()} for name, each in installed.items()}
    used = set().union(*(names[name] for name in (set(installed) - tools if kept is None else kept)))
    return set().union(*names.values()) - used


def _copy(source: Path, target: Path, at_top: Iterable[str] = ()) -> None:
    by_pattern = shutil.ignore_patterns(*at_top)

    def ignored(folder: str, names: list[str]) -> set[str]:
        # astropy imports its `tests`.
        useless = {"__pycache__"} | (set() if os.path.basename(folder) == "astropy" else {"tests"})
        return (
            by_pattern(folder, names) if Path(folder) == source or folder.endswith("lib-dynload") else set()
        ) | useless

    shutil.copytree(source, target, ignore=ignored, ignore_dangling_symlinks=True, dirs_exist_ok=True)


def _site_folders() -> list[str]:
    known = *site.getsitepackages(), site.getusersitepackages()
    return [each for each in sys.path if each in known and os.path.isdir(each)]


def _copy_libraries(root: Path) -> None:
    """The shared libraries that the interpreter and its packages find elsewhere on this host."""
    prefix, environment = Path(sys.base_prefix), dict(os.environ)
    if (prefix / "conda-meta").is_dir():  # whose binaries look for libraries beside themselves
        environment["LD_LIBRARY_PATH"] = str(prefix / "lib")
        if any(Path(folder).is_relative_to(prefix) for folder in _site_folders()):  # its packages load some by path
            for path in prefix.glob("lib/*.so*"):
                shutil.copy2(path, root / "lib", follow_symlinks=not path.is_symlink() or "/" in os.readlink(path))
    binaries = [os.path.realpath(sys.executable), *(str(path) for path in root.rglob("*.so*") if path.is_file())]
    listed = subprocess.run(["ldd", *binaries], env=environment, capture_output=True, text=True, check=False).stdout
    for name, path in set(re.findall(r"(\S+) => (/.*) \(0x", listed)):
        if not (_GLIBC.match(name) or "/" in name or Path(path).is_relative_to(root) or (root / "lib" / name).exists()):
            shutil.copy2(path, root / "lib" / name)


def _compiled_loops() -> Iterator[tuple[Path, Path]]:
    """Each file that numba has cached for the package here, and its module's folder from the package's."""
    for source in PACKAGE.rglob("*.py"):
        if re.search(r"(?m)^from tfclusters\.jit import", source.read_text(encoding="utf-8")):
            parts = source.relative_to(PACKAGE.parent).with_suffix("").parts
            loops = vars(import_module(".".join(parts).removesuffix(".__init__"))).values()
            own = (
                each for each in loops if hasattr(each, "py_func") and each.py_func.__code__.co_filename == str(source)
            )
            for cache in {each.stats.cache_path for each in own} - {None}:
                yield from (
                    (path, source.parent.relative_to(PACKAGE)) for path in Path(cache).glob(f"{source.stem}.*.nb?")
                )


def _gather(root: Path) -> None:
    (root / "bin").mkdir(parents=True)
    shutil.copy2(os.path.realpath(sys.executable), root / "bin/python")
    _copy(Path(sysconfig.get_path("stdlib")), root / _STANDARD, _NOT_STANDARD)
    left_out = [*_unused(), "tfclusters", "*.pth"]
    for folder in reversed(_site_folders()):
        _copy(Path(folder), root / _STANDARD / "site-packages", left_out)
    _copy(PACKAGE, root / "own/tfclusters")
    for path, module in _compiled_loops():
        (cache := root / "own/tfclusters" / module / "__pycache__").mkdir(exist_ok=True)
        shutil.copy2(path, cache)
    _copy_libraries(root)
    (root / "own/tfclusters/__pycache__").mkdir(exist_ok=True)
    (launcher := root.parent / PYTHON).write_text(_LAUNCHER, encoding="utf-8")
    launcher.chmod(0o755)


def _try_out(scratch: Path) -> None:
    """A small search compiles what is left to compile, and shows that the copy works by itself."""
    (folder := scratch / "trial").mkdir()
    environment = {"PATH": os.defpath, "HOME": str(folder)} | ONE_THREAD
    command = [str(scratch / PYTHON), "-P", "-m", "tfclusters.pipeline.cluster.trial"]
    tried = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if tried.returncode:
        raise InputError(
            f"This install does not run once it is packed: {' '.join(tried.stderr.strip().splitlines()[-1:])} "
            "Install tfclusters with pip in a new virtual environment, and pack that."
        )


def _anonymous(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    """Readable by whoever runs the job. Whole seconds spare each file a header of its own."""
    entry.mode, entry.mtime = 0o755 if entry.mode & 0o100 else 0o644, int(entry.mtime)
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return entry


def write(path: Path) -> None:
    """Write the archive."""
    if sys.platform != "linux":
        raise InputError("Only an install on Linux can be packed for nodes. Pack on the submit host.")
    with atomic(path) as partial, tempfile.TemporaryDirectory(prefix=".partial-", dir=path.parent) as scratch:
        root = (Path(scratch).resolve() / PYTHON).parent
        _gather(root)
        for each in (root / "own").rglob("*.py"):  # an older numba knows a module by its date
            os.utime(each, (int(each.stat().st_mtime),) * 2)
        _try_out(root.parent)
        with tarfile.open(partial, "w:gz", compresslevel=2, format=tarfile.GNU_FORMAT) as archive:
            archive.add(root, root.name, filter=_anonymous)
