"""What the benchmark compares: a peer, or a commit of this package with a configuration."""

from __future__ import annotations

import hashlib
import shlex
import subprocess
import tempfile
from pathlib import Path
from typing import Iterable, NamedTuple

from genz_lio.benchmark.competitors import BY_PACKAGE
from genz_lio.config.files import load_config, preset_names
from genz_lio.errors import InputError

DEFAULTS = "defaults"
PACKAGE = Path(__file__).resolve().parent.parent
_NOT_THE_ODOMETRY = {"benchmark", "simulation", "cli", "report", "ros"}


class Contender(NamedTuple):
    name: str
    key: str  # changes with anything that can change its results
    source: Path | None = None  # the folder that holds the package; none for a peer
    configuration: tuple[list[str], str, list[str]] = ([], "", [])  # presets, file and settings


def digest(files: Iterable[Path], more: object = "") -> str:
    content = b"".join(file.read_bytes() for file in sorted(files)) + repr(more).encode()
    return hashlib.sha256(content).hexdigest()[:12]


def commit_hash(name: str) -> str:
    """Empty if this package's repository has no such commit, or there is no repository."""
    command = ["git", "-C", str(PACKAGE), "rev-parse", "--verify", "--quiet", "--end-of-options", f"{name}^{{commit}}"]
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def _checked_out(name: str, folder: Path) -> Path:
    commit = commit_hash(name)
    if not commit:
        raise InputError(
            f"{name!r} is not a commit, a preset, a .yaml file or a key=value. "
            f"The other words that --compare takes are {DEFAULTS}, {', '.join(BY_PACKAGE)}."
        )
    target = folder / f"commit-{commit[:12]}"
    if not target.exists():
        partial = tempfile.mkdtemp(dir=folder)
        archive = subprocess.check_output(["git", "-C", str(PACKAGE.parent.parent), "archive", commit])
        subprocess.run(["tar", "-x", "-C", partial], input=archive, check=True)
        Path(partial).rename(target)
    return target / "src"


def contender(text: str, folder: Path) -> Contender:
    """From a peer's package name, or from words that are each a commit, a preset, a .yaml file or a key=value."""
    if text in BY_PACKAGE:
        return Contender(text, text)
    source, presets, file, settings = PACKAGE.parent, [], "", []
    for word in shlex.split(text):
        if "=" in word:
            settings.append(word)
        elif word in preset_names():
            presets.append(word)
        elif word.endswith((".yaml", ".yml")):
            file = str(Path(word).resolve())
        elif word != DEFAULTS:
            source = _checked_out(word, folder)
    load_config(presets, Path(file) if file else None, settings)  # so that a mistake shows before the work
    package = source / PACKAGE.name
    code = [path for path in package.rglob("*.py") if path.relative_to(package).parts[0] not in _NOT_THE_ODOMETRY]
    read = [*(package / "presets").glob("*.yaml"), *([Path(file)] if file else [])]
    return Contender(text, digest(code, (digest(read), presets, settings)), source, (presets, file, settings))
