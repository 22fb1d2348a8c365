"""The page docs/parameters.md, from the parameters' declarations."""

from __future__ import annotations

from dataclasses import fields

from genz_lio.config.schema import Config

_INTRODUCTION = """# Parameters

`genz-lio parameters` prints this page from the code. The defaults are meant for every scene; a rig needs only `topics`,
`lidar`, `imu`, `extrinsic` and `base`. Later sources win: `--preset`, then `--config FILE`, then `--set key=value`.

```yaml
lidar:
  min_range: 0.5     # or, on one line, lidar.min_range: 0.5
extrinsic:
  translation: [0.05, 0, 0.1]
  rotation: [0, 0, 0, 1]
```
"""


def _shown(value: object) -> str:
    if value is None or value == "":
        return "unset"
    return f"`{value:g}`" if isinstance(value, float) else f"`{str(value).lower()}`"


def reference() -> str:
    text, config = _INTRODUCTION, Config()
    for group in fields(config):
        section = getattr(config, group.name)
        text += f"\n## {group.name}\n\n{section.__doc__}\n\n"
        text += "| Key | Default | Unit | Valid | Meaning |\n|---|---|---|---|---|\n"
        for item in fields(section):
            cells = (
                f"`{item.name}`",
                _shown(item.default),
                *(item.metadata[key] for key in ("unit", "valid", "meaning")),
            )
            text += f"| {' | '.join(cells)} |\n"
    return text
