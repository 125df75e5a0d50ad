"""JSON that can also be read by attribute. Items stay plain JSON; attributes give series as NumPy arrays."""

import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray


def series(values: list[Any], dtype: type | None = None) -> NDArray[Any]:
    """NaN stands for `None`. It is read-only, since a change would not reach the JSON that it came from."""
    array: NDArray[Any] = np.array([np.nan if value is None else value for value in values], dtype=dtype)
    array.flags.writeable = False
    return array


def checked_index(index: int, count: int, thing: str) -> int:
    """A place among `count` things. A negative one counts from the end."""
    index = operator.index(index)
    if not -count <= index < count:
        raise IndexError(f"there is no {thing} {index}; give one from 0 to {count - 1}")
    return index % count


class Record(dict[str, Any]):
    """A JSON object whose keys are attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"{type(self).__name__} has no {name!r}; it has {', '.join(self)}")
        value = self[name]
        if isinstance(value, list) and any(isinstance(item, dict) for item in value):
            return Table(map(Record, value))
        return Record(value) if isinstance(value, dict) else value

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"attributes are read-only; set the item [{name!r}]")
        super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self})


class Table(list[Record]):
    """A JSON list of like objects. Each key is an attribute that gives its column."""

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name.startswith("_") or any(name not in row for row in self):
            raise AttributeError(f"there is no column {name!r}; the columns are {', '.join(self[0] if self else [])}")
        return series([row[name] for row in self])

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *(self[0] if self else [])})
