"""Who a person is, and what role they have, by the claims of the sign-on provider."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import folded
from prudentials.users.accounts import Role, User
from prudentials.users.sign_on_settings import SignOnSettings

_ASK = "Ask whoever manages the sign-on's groups."


def claim(claims: Mapping[str, Any], name: str) -> Any:
    """Find a claim by its name, or by a path into it.

    >>> claim({"realm_access": {"roles": ["credit"]}}, "realm_access.roles")
    ['credit']
    """
    outer, _, inner = name.partition(".")
    if name in claims or not isinstance(claims.get(outer), Mapping):
        return claims.get(name)
    return claim(claims[outer], inner)


def user_from(claims: Mapping[str, Any], settings: SignOnSettings, company_ids: Collection[str]) -> User:
    """Give the highest role of a person's groups. Groups that could be read two ways admit nobody."""
    name, listed = _name(claims, settings), claim(claims, settings.groups_claim)
    groups = {each for each in (listed if isinstance(listed, list) else [listed]) if isinstance(each, str)}
    staff: dict[Role, frozenset[str]] = {
        "admin": settings.admin_groups,
        "officer": settings.officer_groups,
        "viewer": settings.viewer_groups,
    }
    role = next((role for role, names in staff.items() if names & groups), None)
    prefix, others = settings.participant_prefix, groups.difference(*staff.values())
    companies = sorted({folded(each.removeprefix(prefix)) for each in others if prefix and each.startswith(prefix)})
    if role and companies:
        raise RefusedError(f"{name} is in the groups of both the staff and a participant. {_ASK}")
    if role:
        return User(name=name, role=role)
    if not companies:
        raise RefusedError(f'{name} has no group in "{settings.groups_claim}" that may use this console. {_ASK}')
    if companies[1:]:
        raise RefusedError(f"{name} is in the groups of {' and '.join(companies)}, but may see only one. {_ASK}")
    if not (company_id := next((each for each in company_ids if folded(each) == companies[0]), None)):
        raise RefusedError(f"{name} is in the group of {companies[0]}, which is no company here. {_ASK}")
    return User(name=name, role="participant", company_id=company_id)


def _name(claims: Mapping[str, Any], settings: SignOnSettings) -> str:
    """Give the name for the audit trail, in the characters that a user's name may have."""
    given = claim(claims, settings.name_claim) or claims.get("email") or claims["sub"]
    return re.sub(r"[^A-Za-z0-9._@-]", "_", str(given)).lstrip("._@-")[:64] or "user"
