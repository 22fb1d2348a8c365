"""The node's settings, from the parameter server."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import rospy

from genz_lio.config import Config
from genz_lio.config.files import load_config
from genz_lio.config.schema import Topics
from genz_lio.events import EventLog
from genz_lio.places.map_file import read_header
from genz_lio.recordings.bag import Bag
from genz_lio.recordings.playback import rig_of
from genz_lio.ros.arguments import bag_arguments, words
from genz_lio.sensors.frames import TransformTree

_OWN = "preset", "config", "set", "bag", "output", "overwrite", "map_file", "resume"


class Parameters(NamedTuple):
    config: Config
    output: Path | None
    overwrite: bool
    transforms: TransformTree | None  # the bag's static ones, if a bag is to be played
    preset_topics: Topics  # those that only a preset chose, so that the only candidate may stand in
    map_file: str


def read_parameters(namespace: str, given: Config | None, events: EventLog) -> Parameters:
    """A `given` configuration takes the place of `preset`, `config` and `set`; single parameters still apply."""
    values = dict(rospy.get_param(namespace, {}))
    own = {name: str(values.pop(name, "")) for name in _OWN}
    file = Path(own["config"]).expanduser() if own["config"] else None
    loaded = load_config([own["preset"]], file, words(own["set"], "set"))
    config, transforms = (given or loaded.config).updated(values), None
    for note in loaded.notes:
        events.decided("config", note)
    if config.localisation.map:
        read_header(Path(config.localisation.map).expanduser())
    topics = Topics(config.topics.points or "/points", config.topics.imu or "/imu", config.topics.wheels)
    if own["bag"]:
        with Bag(bag_arguments(own["bag"]), events) as bag:
            topics = bag.choose_topics(config.topics, loaded.preset_topics)
            _, transforms = rig_of(bag, replace(config, topics=topics), events)
    output = Path(own["output"]).expanduser().resolve() if own["output"] else None
    optional = Topics() if own["bag"] or given else loaded.preset_topics
    overwrite = own["overwrite"].lower() == "true"
    return Parameters(replace(config, topics=topics), output, overwrite, transforms, optional, own["map_file"])
