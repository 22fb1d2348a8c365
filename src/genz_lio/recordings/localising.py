"""Localises an offline run in step with it, so that the result does not depend on the machine's speed."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from genz_lio.events import EventLog
from genz_lio.localisation.localiser import Hint, Localiser
from genz_lio.pipeline.session import Session
from genz_lio.pipeline.tracker import Timed
from genz_lio.places.prior_map import PriorMap
from genz_lio.recordings.localised import LocalisedFiles


class Localising:
    def __init__(
        self, session: Session, prior: PriorMap, folder: Path, imu_from_frame: np.ndarray, events: EventLog
    ) -> None:
        config = session.config.localisation
        self._session, self._imu_from_frame, self._hint = session, imu_from_frame, config.initial_pose
        self._localiser = Localiser(prior, events)
        self._files, self._segment = LocalisedFiles(folder, config.map), 1

    def record(self, results: list[Timed]) -> None:
        """In the place of the session's."""
        self._session.record(results)
        for estimate, _, _ in results:
            pose, broken = estimate.world_from_imu @ self._imu_from_frame, self._segment != self._session.segment
            if self._hint:
                self._localiser.hint(Hint.of(self._hint, pose))
            self._hint, self._segment = None, self._session.segment
            self._files.add(estimate.time, pose, self._localiser.locate(estimate, broken))

    def close(self) -> dict[str, Any]:
        return {"localisation": self._files.close()}
