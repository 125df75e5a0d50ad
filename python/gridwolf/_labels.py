"""Which branch or device a gene belongs to."""

from collections.abc import Iterable

# As the extension gives it: the text, the key, the branch, the device, the first step and the end.
LabelParts = tuple[str, str, int | None, str | None, int, int]


class GeneLabel(str):
    """What one gene decides, as text such as `branch 7, steps 1-24`, and by attribute."""

    key: str
    """The key of a schedule, such as `open` or `pv_mw`; or `bus` or `size` for a device that is to be placed."""
    branch: int | None
    device: str | None
    steps: range
    """Counted from 0, where the text counts from 1."""


def gene_labels(parts: Iterable[LabelParts]) -> tuple[GeneLabel, ...]:
    labels = []
    for text, key, branch, device, start, end in parts:
        label = GeneLabel(text)
        label.key, label.branch, label.device, label.steps = key, branch, device, range(start, end)
        labels.append(label)
    return tuple(labels)
