"""Builds a configuration from presets, a YAML file and `key=value` settings, in that order."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, Iterable, Iterator, NamedTuple

import yaml

from genz_lio.config import fast_lio
from genz_lio.config.fields import suggestion
from genz_lio.config.schema import Config, Topics
from genz_lio.errors import InputError
from genz_lio.text import read_text

PRESETS = Path(__file__).resolve().parent.parent / "presets"
_DEEPEST = 6  # levels of nesting, which also stops a YAML alias that contains itself


class Setting(NamedTuple):
    key: str
    value: Any
    origin: str  # for messages


class Loaded(NamedTuple):
    config: Config
    notes: list[str]  # what the user should be told
    preset_topics: Topics  # those that only a preset chose, so a bag's only candidate may stand in


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def _value(node: yaml.Node, depth: int = 0) -> Any:
    """Scalars stay text, for each parameter to parse: YAML 1.1 would misread `1e-3`, `010` and `no`."""
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag.endswith(":null") else node.value
    if isinstance(node, yaml.SequenceNode) and depth < 2:
        return [_value(item, depth + 1) for item in node.value]
    return "(nested too deeply)"


def _settings(node: yaml.MappingNode, path: Path, prefix: str = "", depth: int = 0) -> Iterator[Setting]:
    for name, child in node.value:
        key = f"{prefix}{_value(name)}"
        if isinstance(child, yaml.MappingNode) and depth < _DEEPEST:
            yield from _settings(child, path, "" if key in ("/**", "ros__parameters") else f"{key}.", depth + 1)
        else:
            yield Setting(key, _value(child), f"{path}, line {name.start_mark.line + 1}")


def read_settings(path: Path) -> list[Setting]:
    text = re.sub(r"\A%YAML:1\.0", "", read_text(path))  # OpenCV's header
    try:
        root = yaml.compose(re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE), yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark or error.problem_mark
        line = mark.line + 1 if mark else 1
        raise InputError(f"{path}, line {line}: {error.problem}. Write `key: value`, indented with spaces.") from None
    except (yaml.YAMLError, RecursionError) as error:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        raise InputError(f"{path}, line {line}: this is not YAML text. Write `key: value` lines.") from None
    if root is not None and not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}, line {root.start_mark.line + 1}: expected `key: value` lines, as in config/.")
    settings: dict[str, Setting] = {}
    for setting in _settings(root, path) if root else ():
        if settings.setdefault(setting.key, setting).value != setting.value:
            raise InputError(f"{setting.origin}: {setting.key} is set a second time; keep one of them.")
    return list(settings.values())


def _preset(name: str) -> list[Setting]:
    if name not in preset_names():
        nearest = suggestion(name, preset_names())
        raise InputError(f"There is no preset {name!r}; the nearest is {nearest!r}. `genz-lio presets` lists them.")
    return read_settings(PRESETS / f"{name}.yaml")


def _assignment(text: str) -> Setting:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"The setting {text!r} has no value; write key=value, such as lidar.min_range=0.5.")
    return Setting(key, None if value == "null" else value, f"The setting {text!r}")


def _applied(settings: list[Setting]) -> Config:
    """All at once, since two bounds may be valid only together; an error names where its key was set."""
    try:
        return Config().updated({setting.key: setting.value for setting in settings})
    except InputError as error:
        for setting in reversed(settings):
            if str(error).startswith((f"{setting.key} ", f"Unknown parameter {setting.key!r}")):
                raise InputError(f"{setting.origin}: {error}") from None
        raise


def load_config(presets: Iterable[str] = (), file: Path | None = None, assignments: Iterable[str] = ()) -> Loaded:
    """A preset name may hold several, separated by commas."""
    names = [name.strip() for group in presets for name in group.split(",") if name.strip()]
    preset = [setting for name in names for setting in _preset(name)]
    own, notes = read_settings(file) if file else [], []
    if fast_lio.recognises(setting.key for setting in own):
        notes.append(f"{file} is a FAST-LIO2 configuration. {fast_lio.account([setting.key for setting in own])}")
        own = [setting._replace(key=fast_lio.KEYS[setting.key]) for setting in own if setting.key in fast_lio.KEYS]
        own += [setting._replace(key="saving.every_return") for setting in own if setting.key == "node.save_at_exit"]
    own += map(_assignment, assignments)
    chosen = {setting.key for setting in own}
    preset_topics = _applied(
        [item for item in preset if item.key.startswith("topics.") and item.key not in chosen]
    ).topics
    return Loaded(_applied(preset + own), notes, preset_topics)


def dump_config(values: dict[str, dict[str, Any]]) -> str:
    """YAML for the sections that `Config.as_dict` gives, or some of them."""

    class Dumper(yaml.SafeDumper):
        pass

    Dumper.add_representer(list, lambda dumper, items: dumper.represent_sequence("tag:yaml.org,2002:seq", items, True))
    return yaml.dump(values, Dumper=Dumper, sort_keys=False, allow_unicode=True, width=200)
