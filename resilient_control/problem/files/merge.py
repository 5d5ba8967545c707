"""Lay a part of a problem file over a whole one.

Mappings merge key by key, null removes a key, and anything else replaces what was there. Where
keys are alternatives, such as a box and a ball, stating one removes the others. The new values
stay fields, so an error in one of them points into the message.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from ..language.names import unknown
from .fields import Field
from .sections.body import BODY_KEYS
from .sections.regions import REGION_KEYS, SOLID
from .sections.system import DYNAMICS_FORMS, SYSTEM_KEYS

_Merge = Callable[[str, Any, Field], Any]


def merge_documents(document: Mapping[str, Any], changes: Mapping[str, Field]) -> dict[str, Any]:
    """A canonical document with changes to its top-level keys, other than `synthesis`."""
    start = dict(zip(document["system"]["states"], document["initial_state"], strict=True))
    return _overlay({**document, "initial_state": start}, changes, _section)


def _section(key: str, old: Any, new: Field) -> Any:
    if key == "system":
        changes = new.keyed(SYSTEM_KEYS)
        return _overlay(_without_rivals(old, changes, DYNAMICS_FORMS), changes, _in_system)
    if key == "regions":
        return _overlay(old, _named_changes(old, new), _region)
    return _by_name(key, old, new)


def _in_system(key: str, old: Any, new: Field) -> Any:
    if key == "body":
        return _overlay(old, new.keyed(BODY_KEYS), _by_name)
    return _by_name(key, old, new)


def _region(name: str, old: Any, new: Field) -> Any:
    changes = new.keyed([*REGION_KEYS, SOLID])
    kinds = [(kind,) for kind in REGION_KEYS]
    if "map" in (old or {}):
        old = {**old, SOLID: True}  # What takes a map's place is solid too.
    return _overlay(_without_rivals(old, changes, kinds), changes, _shape)


def _shape(kind: str, old: Any, new: Field) -> Any:
    keys = REGION_KEYS.get(kind)
    return _by_name(kind, old, new) if keys is None else _overlay(old, new.keyed(keys), _by_name)


def _by_name(key: str, old: Any, new: Field) -> Any:
    return _overlay(old, _named_changes(old, new), lambda name, before, after: after.value)


def _overlay(old: Any, changes: Mapping[str, Field], merge: _Merge) -> dict[str, Any]:
    merged = dict(old) if isinstance(old, Mapping) else {}
    for key, change in changes.items():
        if change.is_null:
            merged.pop(key, None)
        elif change.is_mapping:
            merged[key] = Field(merge(key, merged.get(key), change), change.path, change.source)
        else:
            merged[key] = change
    return merged


def _named_changes(old: Any, new: Field) -> dict[str, Field]:
    """Changes by the user's names. To remove one that is not there is most likely a typo."""
    changes, present = new.entries(), old if isinstance(old, Mapping) else {}
    for name, change in changes.items():
        if change.is_null and name not in present:
            raise change.error(f"nothing to remove: {unknown('entry', name, present)}")
    return changes


def _without_rivals(
    old: Any, changes: Mapping[str, Field], alternatives: Sequence[Collection[str]]
) -> dict[str, Any]:
    stated = {key for key, change in changes.items() if not change.is_null} - {"substeps"}
    rivals = [keys for keys in alternatives if stated.isdisjoint(keys)]
    dropped = {key for keys in rivals for key in keys} if len(rivals) < len(alternatives) else set()
    return {key: value for key, value in (old or {}).items() if key not in dropped}
