"""The command line's flags as keywords, and their way to the extension as JSON."""

import difflib
import json
import math
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np

from ._errors import InputError
from ._keywords import KeywordsButObjective, SearchSettings

PathLike = str | os.PathLike[str]


class TableOptions(TypedDict, total=False):
    """How to read a network file. All but `phases` and `controls` are for one that is given as plain tables."""

    kv: float | None
    columns: str | Sequence[str] | None
    loads: PathLike | None
    load_columns: str | Sequence[str] | None
    base_mva: float | None
    sources: int | str | Sequence[int | str] | None
    decimal: Literal["point", "comma"] | None
    phases: Literal["balanced"] | None
    controls: Literal["on", "off"] | None


class MachineSettings(TypedDict, total=False):
    """What a job runs on."""

    backend: Literal["auto", "gpu", "cpu", "reference", "gpu-resident"] | None
    adapter: str | int | None
    threads: int | None


class ScoringSettings(TableOptions, total=False):
    objective: Literal["balanced", "cost", "emissions"] | None
    case: Literal["full", "base", "dsr", "pv", "dsr-pv"] | None
    loss_weight: float | None
    max_switch_operations: int | None


class Settings(TableOptions, SearchSettings, total=False):
    """The keywords of `solve`."""


class ProblemSettings(TableOptions, KeywordsButObjective, total=False):
    """Those of `Problem`, which declares `objective` itself."""


def split(keywords: Mapping[str, Any], kind: type) -> tuple[dict[str, Any], str]:
    """The table options among `keywords`, and the JSON of the rest. `kind` lists the names that may be given."""
    known = sorted(kind.__annotations__)
    for name in keywords:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            cure = f"did you mean {close[0]!r}?" if close else f"the settings are {', '.join(known)}"
            raise TypeError(f"unknown setting {name!r}; {cure}")
    settings = given(keywords)
    tables = {name: settings.pop(name) for name in TableOptions.__annotations__ if name in settings}
    for name in ("columns", "load_columns"):
        if isinstance(tables.get(name), list):
            tables[name] = ",".join(map(str, tables[name]))
    if isinstance(tables.get("sources"), int | str):
        tables["sources"] = [tables["sources"]]
    if "adapter" in settings:
        adapter = settings["adapter"]
        settings["adapter"] = [str(own) for own in adapter] if isinstance(adapter, list) else str(adapter)
    if settings.get("backend") not in ("cpu", "reference"):
        quieten_mesa()
    return tables, json.dumps(settings)


def given(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are not `None`, in the types that JSON has."""
    return {name: plain(value, name) for name, value in keywords.items() if value is not None}


def listed(value: object) -> object:
    """The value of a flag that takes a list. One item may stand alone, and words may have commas between them."""
    if isinstance(value, str):
        return [word.strip() for word in value.split(",")]
    return [value] if isinstance(value, int | float | np.number) else value


def plain(value: Any, place: str) -> Any:
    """`value` in the types that JSON has."""
    if isinstance(value, np.generic):
        value = value.item()
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{place} is {value}; give a finite number")
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, f"{place}.{key}") for key, item in value.items()}
    if isinstance(value, Sequence | set | frozenset):
        return [plain(item, f"{place}[{index}]") for index, item in enumerate(value)]
    raise TypeError(f"{place} cannot be of type {type(value).__name__}")


def quieten_mesa() -> None:
    """Turns off Mesa's layer that prefers the display's GPU on a headless machine, where it only prints an error."""
    if sys.platform == "linux" and not {"XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"} & set(os.environ):
        os.environ.setdefault("NODEVICE_SELECT", "1")
