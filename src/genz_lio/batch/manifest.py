"""Reads a manifest: recordings, each with its preset, truth and scoring, and the configurations to run on them."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Iterable, NamedTuple

import yaml

from genz_lio.config.fields import suggestion
from genz_lio.config.files import load_config
from genz_lio.errors import InputError
from genz_lio.scoring.datasets import Scoring
from genz_lio.text import read_text

SHIPPED = Path(__file__).resolve().parent.parent / "manifests"
_RUNNING = "preset", "config", "set", "refine"
_RECORDING = (*_RUNNING, *Scoring._fields, "name", "bag", "truth", "topic", "published", "configurations")
_NOTHING = None, "", "null", "~"


class Running(NamedTuple):
    """What a recording or a configuration adds to `genz-lio run`."""

    presets: tuple[str, ...] = ()
    config: Path | None = None
    settings: tuple[str, ...] = ()
    refine: bool = False

    def then(self, later: Running) -> Running:
        if self.config and later.config:
            raise InputError(
                f"A run would have two files, {self.config} and {later.config}. Give one of them as `set`."
            )
        presets, settings = self.presets + later.presets, self.settings + later.settings
        return Running(presets, self.config or later.config, settings, self.refine or later.refine)

    def arguments(self) -> tuple[str, ...]:
        pairs = [*(("--preset", name) for name in self.presets), *(("--set", text) for text in self.settings)]
        pairs += [("--config", str(self.config))] if self.config else []
        return (*(word for pair in pairs for word in pair), *(["--refine"] if self.refine else []))


class Entry(NamedTuple):
    name: str
    bags: list[str]  # paths or patterns, of which the first that fits counts
    truths: list[str] | None  # likewise; None for the usual names beside the bag
    topic: str  # a pattern that one of the bag's topics must fit
    running: Running
    scoring: dict[str, Any]  # the fields of Scoring that it sets
    published: dict[str, str]  # the ATE that others report, by configuration; under "" for any
    only: tuple[str, ...] = ()  # configurations


class Manifest(NamedTuple):
    folder: Path
    entries: list[Entry]
    configurations: dict[str, Running]


class _Loader(yaml.BaseLoader):
    """Scalars stay text, as in a configuration."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for place, (key, _) in enumerate(node.value):
            if key.value in keys[:place]:
                raise yaml.MarkedYAMLError(problem=f"{key.value} is given twice", problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


def _mapping(value: Any, known: Iterable[str] | None = None) -> dict[str, Any]:
    if value in _NOTHING:
        return {}
    if not isinstance(value, dict):
        raise InputError(f"{str(value)[:40]!r} is not `key: value` lines. Write those.")
    for key in value:
        if known is not None and key not in known:
            raise InputError(f"There is no key {key!r}; the nearest is {suggestion(key, list(known))!r}.")
    return value


def _texts(value: Any) -> list[str]:
    values = [] if value in _NOTHING else value if isinstance(value, list) else [value]
    if not all(isinstance(text, str) for text in values):
        raise InputError(f"{str(value)[:40]!r} is neither text nor a list of texts. Put it in quotes.")
    return values


def _flag(value: Any) -> bool:
    if str(value).lower() not in ("true", "yes", "false", "no"):
        raise InputError(f"{value!r} is neither true nor false.")
    return str(value).lower() in ("true", "yes")


def _settings(value: Any, prefix: str = "") -> list[str]:
    if not (prefix or isinstance(value, dict)):
        return _texts(value)
    if not isinstance(value, dict):
        return [f"{prefix[:-1]}={','.join(_texts(value)) or 'null'}"]
    return [text for key, child in value.items() for text in _settings(child, f"{prefix}{key}.")]


def _running(values: dict[str, Any], folder: Path) -> Running:
    config = next((folder / Path(name).expanduser() for name in _texts(values.get("config"))), None)
    presets, settings = tuple(_texts(values.get("preset"))), tuple(_settings(values.get("set")))
    load_config(presets, config, settings)  # so that a mistake shows before the work
    return Running(presets, config, settings, _flag(values.get("refine", False)))


def _scoring(values: dict[str, Any]) -> dict[str, Any]:
    readers: dict[str, Any] = {"hilti": int, "max_gap": float, "time_offset": float, "interpolate": _flag}
    scoring = {}
    for key in Scoring._fields:
        try:
            if values.get(key) not in _NOTHING:
                scoring[key] = readers.get(key, str)(",".join(_texts(values[key])))
        except ValueError:
            raise InputError(f"{key} is {values[key]!r}. Write it as for `genz-lio eval`.") from None
    Scoring(**scoring).check()
    return scoring


def _entry(value: Any, folder: Path, configurations: Iterable[str]) -> Entry:
    values = _mapping({"bag": value} if isinstance(value, str) else value, _RECORDING)
    if not (bags := _texts(values.get("bag"))):
        raise InputError("It has no `bag`. Give a path or a pattern.")
    chosen = values.get("configurations")
    chosen = _mapping(dict.fromkeys(_texts(chosen)) if not isinstance(chosen, dict) else chosen, configurations)
    figures = {"": values.get("published"), **chosen}
    return Entry(
        name=" ".join(_texts(values.get("name"))) or Path(bags[0]).stem,
        bags=bags,
        truths=_texts(values["truth"]) if "truth" in values else None,
        topic="".join(_texts(values.get("topic"))),
        running=_running(values, folder),
        scoring=_scoring(values),
        published={name: " ".join(_texts(figure)) for name, figure in figures.items() if figure not in _NOTHING},
        only=tuple(chosen),
    )


def _parsed(path: Path) -> Any:
    try:
        return yaml.load(read_text(path), _Loader)
    except (yaml.YAMLError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "this is not YAML text")
        cure = "Write `key: value`, indented with spaces, and put patterns in quotes."
        raise InputError(f"{path}{f', line {mark.line + 1}' if mark else ''}: {problem}. {cure}") from None


def read_manifest(path: Path) -> Manifest:
    """`path` may be the name of a shipped one."""
    if not path.is_file() and (SHIPPED / f"{path}.yaml").is_file():
        path = SHIPPED / f"{path}.yaml"
    root, folder, where = _parsed(path), path.absolute().parent, ""
    manifest = Manifest(folder, [], {})
    try:
        root = _mapping({"recordings": root} if isinstance(root, list) else root, ("recordings", "configurations"))
        for name, values in _mapping(root.get("configurations")).items():
            where = f", configuration {name!r}"
            manifest.configurations[name] = _running(_mapping(values, _RUNNING), folder)
        where = ""
        if not (isinstance(root.get("recordings"), list) and root["recordings"]):
            raise InputError("It lists no recording. Under `recordings:`, write `- bag: PATH` for each.")
        for number, value in enumerate(root["recordings"], 1):
            where = f", recording {number}"
            entry = _entry(value, folder, manifest.configurations)
            if any(other.name == entry.name for other in manifest.entries):
                raise InputError(f"An earlier one is named {entry.name!r} too. Give each a `name` of its own.")
            manifest.entries.append(entry)
    except InputError as error:
        raise InputError(f"{path}{where}: {error}") from None
    return manifest
