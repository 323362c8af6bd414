"""`--squeezing q=12.5,p=10.5`: a source in the place of a number. NumPy loads only for one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from gkp_mbqc import _values
from gkp_mbqc.errors import GKPMBQCError

if TYPE_CHECKING:
    from gkp_mbqc.machine.source import GKPSource, SqueezingLike


def read_source(text: str) -> GKPSource:
    """One source, as in `q=12.5,p=10.5,spread=1`."""
    from gkp_mbqc.machine.source import GKPSource

    if "=" not in text:
        raise GKPMBQCError(f"Write a source with both quadratures, as q=12.5,p=10.5, not {text!r}.")
    return GKPSource.parse(text)


def or_source(read: Callable[[str], Any]) -> Callable[[str], Any]:
    """A reader of one squeezing that takes a source too."""
    return lambda text: read_source(text) if "=" in text else read(text)


def read_several(text: str, read: Callable[[str], Sequence[float]]) -> Sequence[SqueezingLike]:
    """Numbers by `read`, or sources of one shape, as in `q=12:14:1,p=10:12:1`."""
    if "=" not in text:
        return read(text)

    from gkp_mbqc.machine.source import GKPSource, source_items

    items: dict[str, Any] = source_items(text)
    q_dbs, p_dbs = (_values.read_one_or_more_squeezings(items.pop(n)) for n in ("q_db", "p_db"))
    sources = [GKPSource(q_db, p_db, **items) for q_db, p_db in zip(q_dbs, p_dbs, strict=False)]
    if len(q_dbs) != len(p_dbs) or len({source.asymmetry_db for source in sources}) > 1:
        raise GKPMBQCError(
            f"Along a sweep q and p keep their ratio, so they must rise together. Write them as in "
            f"q=12:14:1,p=10:12:1, not {text!r}."
        )
    return sources
