"""The page docs/parameters.md, from the parameters' declarations."""

from __future__ import annotations

from dataclasses import fields

from genz_lio.config.schema import Config

_INTRODUCTION = """# Parameters

`genz-lio parameters` prints this page from the code. Later sources win: `--preset`, then `--config FILE`, then
`--set key=value`.

```yaml
lidar:
  min_range: 0.5     # or, on one line, lidar.min_range: 0.5
extrinsic:
  translation: [0.05, 0, 0.1]
  rotation: [0, 0, 0, 1]
```

## What a rig needs

Often none of these: a bag's topics and TF supply them. The extrinsic is the LiDAR's pose in the IMU frame,
`p_imu = rotation p_lidar + translation`.

"""
_RIG = [
    "topics.points",
    "topics.imu",
    "topics.wheels",
    "extrinsic.translation",
    "extrinsic.rotation",
    "lidar.min_range",
    "lidar.time_offset",
    "base.frame",
]
_INPUT_AND_NODE = "topics", "lidar", "imu", "extrinsic", "base", "node", "archive", "saving", "localisation"
_HEAD = "| Key | Default | Unit | Valid | Meaning |\n|---|---|---|---|---|\n"


def _shown(value: object) -> str:
    if value in (None, "", ()):
        return "unset"
    return f"`{value:g}`" if isinstance(value, float) else f"`{str(value).lower()}`"


def _rows(name: str) -> dict[str, str]:
    """A section's table rows, by their dotted keys."""
    rows = {}
    for item in fields(getattr(Config(), name)):
        key = f"{name}.{item.name}"
        cells = f"`{key}`", _shown(item.default), *(item.metadata[part] for part in ("unit", "valid", "meaning"))
        rows[key] = f"| {' | '.join(cells)} |\n"
    return rows


def _section(name: str) -> str:
    rows = "".join(row for key, row in _rows(name).items() if key not in _RIG)
    return f"\n### {name}\n\n{getattr(Config(), name).__doc__}\n\n{_HEAD}{rows}" if rows else ""


def reference() -> str:
    return (
        _INTRODUCTION
        + _HEAD
        + "".join(_rows(key.split(".")[0])[key] for key in _RIG)
        + "\n## Unusual input, and the node\n"
        + "".join(map(_section, _INPUT_AND_NODE))
        + "\n## The estimator\n\nThe defaults are meant for every scene. These are for experiments with "
        "[the method](method.md).\n"
        + "".join(_section(group.name) for group in fields(Config) if group.name not in _INPUT_AND_NODE)
    )
