"""A path, a built-in name or a live pandapower network, as the extension reads it."""

from __future__ import annotations

import json
import logging
import os
import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import _native
from ._errors import GridwolfWarning
from ._settings import PathLike

# A pandapower network is a mapping of tables. Naming its class would make pandapower a dependency.
SourceLike = PathLike | Mapping[str, Any]

BUILT_IN = "paper"


@dataclass(frozen=True)
class Source:
    name: str
    text: str | None
    tables: dict[str, Any]

    @staticmethod
    def of(source: SourceLike, tables: dict[str, Any]) -> Source:
        if isinstance(source, str | os.PathLike):
            return Source(os.fsdecode(source), None, tables)
        pandapower = sys.modules.get("pandapower")
        if pandapower is None or not isinstance(source, pandapower.pandapowerNet):
            kind = type(source).__name__
            raise TypeError(f"the source is of type {kind}; give a path, {BUILT_IN!r} or a pandapower network")
        return Source("pandapower network", pandapower.to_json(source), tables)

    def anchored(self) -> Source:
        """The same source, whatever the working directory becomes."""
        is_path = self.text is None and self.name != BUILT_IN
        loads = {"loads": os.path.abspath(self.tables["loads"])} if "loads" in self.tables else {}
        return Source(os.path.abspath(self.name) if is_path else self.name, self.text, self.tables | loads)

    def read(self, version: str | None = None) -> _native.Scenario:
        """`version` is the release that stored a result which is to be scored on it."""
        return _native.Scenario(self.name, self.text, json.dumps(self.tables), version)

    def read_aloud(self, version: str | None = None) -> _native.Scenario:
        """Logs how it was read, and warns the caller of the function that calls this."""
        scenario = self.read(version)
        for note in scenario.notes():
            logging.getLogger("gridwolf").info(note)
        for warning in scenario.warnings():
            warnings.warn(warning, GridwolfWarning, stacklevel=3)
        return scenario
