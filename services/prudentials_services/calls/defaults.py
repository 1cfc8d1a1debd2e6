"""The life of a default: its grounds, drawings, suspension and cure, and what it prompts an officer to consider."""

from collections.abc import Iterator
from typing import Any

from prudentials.errors import RefusedError
from prudentials.events.action_kinds import Referral
from prudentials.events.actions import Action
from prudentials.events.call_actions import SettlePrompt
from prudentials.events.control import Void
from prudentials.events.defaults import Default, Prompt, Step
from prudentials.events.money_actions import DeregisterReallocation
from prudentials.events.notices import Notice
from prudentials.market_time import iso
from prudentials.records.defaults import DefaultRecord
from prudentials.runtime.state import State
from prudentials_services.calls.bulletins import bulletin

_STATE_AFTER = {"suspension": "suspended", "cure": "cured"}


class Defaults:
    def __init__(self, state: State) -> None:
        self._record = DefaultRecord(state)
        self.open = self._record.open

    def record(self, referral: Referral, kind: str, **details: Any) -> Notice:
        """A ground or a drawing. It begins a default, or adds to the company's present one."""
        default = self.open.get(referral.action.company_id or "") or self._begin(referral)
        prompts = {prompt.id: prompt for prompt in (*_prompts(default.company_id, referral), *default.prompts)}
        return self._step(default.model_copy(update={"prompts": list(prompts.values())}), referral, kind, **details)

    def suspend(self, referral: Referral) -> Notice:
        if (default := self._find(referral.action)).state == "suspended":
            raise RefusedError(f"{default.company_id} is already suspended.")
        return self._step(default, referral, "suspension")

    def cure(self, referral: Referral) -> Notice:
        return self._step(self._find(referral.action), referral, "cure")

    def settle(self, action: SettlePrompt) -> None:
        default = self._find(action)
        if action.prompt_id not in {prompt.id for prompt in default.open_prompts}:
            raise RefusedError(f"{default.id} has no open prompt {action.prompt_id}.")
        self._settle(default, action.prompt_id, action, action.reason)

    def deregistered(self, action: DeregisterReallocation) -> None:
        """Both parties may be in default."""
        for default in list(self.open.values()):
            if (name := _deregister_id(action.reallocation_id)) in {prompt.id for prompt in default.open_prompts}:
                self._settle(default, name, action, f"Deregistered: {action.reason}")

    def voided(self, void: Void) -> None:
        """The default itself stands until an officer records its cure."""
        for default in list(self.open.values()):
            steps = [s.model_copy(update={"voided": True}) if s.load == void.load else s for s in default.steps]
            reopened = {"settled_by": None, "settled_note": None, "load": None}
            prompts = [p.model_copy(update=reopened) if p.load == void.load else p for p in default.prompts]
            if (steps, prompts) != (default.steps, default.prompts):
                self._record.put(default.model_copy(update={"steps": steps, "prompts": prompts}))

    def _begin(self, referral: Referral) -> Default:
        company_id, at = referral.action.company_id or "", referral.tick.at
        stamp = iso(at)[:19].replace("-", "").replace(":", "")
        name, count = f"default-{stamp}-{company_id}", 1
        while self._record.get(name):
            count += 1
            name = f"default-{stamp}.{count}-{company_id}"
        return Default(id=name, company_id=company_id, recorded_at=at)

    def _find(self, action: Action) -> Default:
        if not (default := self.open.get(action.company_id or "")):
            raise RefusedError(f"{action.company_id} is not in default. Record the missed deadline or payment first.")
        return default

    def _step(self, default: Default, referral: Referral, kind: str, **details: Any) -> Notice:
        action, tick = referral.action, referral.tick
        who = {"by": action.by, "reason": action.reason, "load": action.own_load}
        step = Step.model_validate({"kind": kind, "at": tick.at, **who, **details})
        state = _STATE_AFTER.get(kind, default.state)
        self._record.put(default.model_copy(update={"state": state, "steps": [*default.steps, step]}))
        message = f"{default.company_id}: {step.happened} Recorded by {action.by}: {action.reason}"
        cause = "default_cured" if kind == "cure" else kind
        key = f"{default.id}-{len(default.steps) + 1}"
        return bulletin(cause, "info" if kind == "cure" else "critical", key, default.company_id, message, tick)

    def _settle(self, default: Default, prompt_id: str, action: Action, note: str) -> None:
        done = {"settled_by": action.by, "settled_note": note, "load": action.own_load}
        prompts = [prompt.model_copy(update=done) if prompt.id == prompt_id else prompt for prompt in default.prompts]
        self._record.put(default.model_copy(update={"prompts": prompts}))


def _deregister_id(reallocation_id: str) -> str:
    return f"deregister-{reallocation_id}"


def _prompts(company_id: str, referral: Referral) -> Iterator[Prompt]:
    """NER 3.15.11: a reallocation with intervals to come may be deregistered, and both parties' limits redetermined."""
    for name, other in sorted(referral.counterparties.items()):
        message = f"Reallocation {name}, with {other}, has intervals to come. Consider deregistering it."
        yield Prompt(id=_deregister_id(name), kind="deregister", about=name, counterparty=other, message=message)
    for party in (company_id, *sorted(set(referral.counterparties.values()) - {company_id})):
        why = "which is in default" if party == company_id else f"which has a reallocation with {company_id}"
        message = f"Review the limits of {party}, {why}."
        yield Prompt(id=f"review-limits-{party}", kind="review_limits", about=party, message=message)
