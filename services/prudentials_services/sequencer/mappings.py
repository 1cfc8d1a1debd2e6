"""The decision on an action that saves or removes a mapping."""

from prudentials.errors import RefusedError
from prudentials.events.actions.mapping_actions import RemoveMapping, SaveMapping
from prudentials.events.inputs.mappings import SavedMapping
from prudentials.formats.mappings.identity import difference
from prudentials.formats.mappings.reading import check_mapping
from prudentials.state.loads.mappings import StoredMappings

_MOST_MAPPINGS = 2000


def next_version(action: SaveMapping | RemoveMapping, stored: StoredMappings) -> SavedMapping:
    """Work out the version that an action would store, or refuse it. Nothing is changed."""
    in_force = {each.id: each for each in stored.in_force()}
    named = action.replaces if isinstance(action, SaveMapping) else action.mapping_id
    if named and named not in in_force:
        raise RefusedError(f"There is no mapping {named}. It may have been removed.")
    if isinstance(action, RemoveMapping):
        return _following(in_force[action.mapping_id], action, removed=True)
    check_mapping(action.mapping)
    for other in (each for each in in_force.values() if each.id != named):
        one, two = action.mapping.made_for, other.mapping.made_for
        if other.mapping.table == action.mapping.table and not (difference(one, two) and difference(two, one)):
            raise RefusedError(f"Mapping {other.id} already reads {other.mapping.summary}. Change or remove that.")
    if named:
        if in_force[named].mapping == action.mapping:
            raise RefusedError("That changes nothing in the mapping.")
        return _following(in_force[named], action, mapping=action.mapping)
    if len(in_force) >= _MOST_MAPPINGS:
        raise RefusedError(f"The limit is {_MOST_MAPPINGS:,} mappings. Remove those that are no longer used.")
    return SavedMapping(id=f"M{len(stored.latest()) + 1}", version=1, mapping=action.mapping, action_id=action.id)


def _following(earlier: SavedMapping, action: SaveMapping | RemoveMapping, **changes: object) -> SavedMapping:
    return earlier.model_copy(update={"version": earlier.version + 1, "action_id": action.id, **changes})
