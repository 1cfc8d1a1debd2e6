"""The life of a default: its grounds, drawings, suspension and cure, and what it prompts an officer to consider."""

from collections.abc import Iterator
from typing import Any

from prudentials.events.actions.action import Action
from prudentials.events.actions.call_actions import SettlePrompt
from prudentials.events.actions.kinds import Referral
from prudentials.events.actions.money_actions import DeregisterReallocation
from prudentials.events.control import Void
from prudentials.events.inputs.facts import folded
from prudentials.events.notices.defaults import Default, Prompt, Step
from prudentials.events.notices.notice import Notice
from prudentials.market_time import iso
from prudentials.runtime.state import State
from prudentials.state.notices.notices import StoredDefaults
from prudentials_services.calls.bulletins import bulletin

_STATE_AFTER = {"suspension": "suspended", "cure": "cured"}


class Defaults:
    def __init__(self, state: State) -> None:
        self._stored = StoredDefaults(state)
        self.open = self._stored.open

    def add_step(self, referral: Referral, kind: str, **details: Any) -> Notice:
        """Add a step to a company's default. A ground begins a default, unless the company is already in one."""
        default = self.open.get(referral.action.company_id or "") or self._begin(referral)
        new = () if kind in _STATE_AFTER else _prompts(default.company_id, referral)
        prompts = {prompt.id: prompt for prompt in (*new, *default.prompts)}
        return self._step(default.model_copy(update={"prompts": list(prompts.values())}), referral, kind, **details)

    def settle_prompt(self, action: SettlePrompt) -> None:
        self._close_prompt(self.open[action.company_id], action.prompt_id, action, action.reason)

    def deregistered(self, action: DeregisterReallocation) -> None:
        """Close the prompts to deregister a reallocation, either of whose parties may be in default."""
        for default in list(self.open.values()):
            for prompt in default.open_prompts:
                if prompt.kind == "deregister" and folded(prompt.about) == folded(action.reallocation_id):
                    self._close_prompt(default, prompt.id, action, f"Deregistered: {action.reason}")

    def void(self, void: Void) -> list[tuple[str, Step]]:
        """Work out each default again from the steps that stand, and return the voided steps with their companies."""
        voided = []
        for default in self._stored.every():
            voided += [(default.company_id, s) for s in default.steps if s.load == void.load and not s.voided]
            steps = [s.model_copy(update={"voided": True}) if s.load == void.load else s for s in default.steps]
            reopened = {"settled_by": None, "settled_note": None, "load": None}
            prompts = [p.model_copy(update=reopened) if p.load == void.load else p for p in default.prompts]
            if (steps, prompts) != (default.steps, default.prompts):
                is_overtaken = self.open.get(default.company_id, default).id != default.id
                state = default.state if is_overtaken else _state_after(steps)
                self._stored.put(default.model_copy(update={"state": state, "steps": steps, "prompts": prompts}))
        return voided

    def _begin(self, referral: Referral) -> Default:
        company_id, at = referral.action.company_id or "", referral.tick.at
        stamp = iso(at)[:19].replace("-", "").replace(":", "")
        name, count = f"default-{stamp}-{company_id}", 1
        while self._stored.get(name):
            count += 1
            name = f"default-{stamp}.{count}-{company_id}"
        return Default(id=name, company_id=company_id, recorded_at=at)

    def _step(self, default: Default, referral: Referral, kind: str, **details: Any) -> Notice:
        action, tick = referral.action, referral.tick
        who = {"by": action.by, "reason": action.reason, "load": action.own_load}
        step = Step.model_validate({"kind": kind, "at": tick.at, **who, **details})
        steps = [*default.steps, step]
        self._stored.put(default.model_copy(update={"state": _state_after(steps), "steps": steps}))
        message = f"{default.company_id}: {step.happened} Recorded by {action.by}: {action.reason}"
        cause = "default_cured" if kind == "cure" else kind
        key = f"{default.id}-{len(default.steps) + 1}"
        return bulletin(cause, "info" if kind == "cure" else "critical", key, default.company_id, message, tick)

    def _close_prompt(self, default: Default, prompt_id: str, action: Action, note: str) -> None:
        done = {"settled_by": action.by, "settled_note": note, "load": action.own_load}
        prompts = [prompt.model_copy(update=done) if prompt.id == prompt_id else prompt for prompt in default.prompts]
        self._stored.put(default.model_copy(update={"prompts": prompts}))


def _state_after(steps: list[Step]) -> str:
    kinds = [step.kind for step in steps if not step.voided]
    if not kinds:
        return "voided"
    return next((_STATE_AFTER[kind] for kind in reversed(kinds) if kind in _STATE_AFTER), "in_default")


def _deregister_id(reallocation_id: str) -> str:
    return f"deregister-{reallocation_id}"


def _prompts(company_id: str, referral: Referral) -> Iterator[Prompt]:
    """Prompt to deregister each running reallocation, and to redetermine both parties' limits (NER 3.15.11)."""
    for name, other in sorted(referral.counterparties.items()):
        message = f"Reallocation {name}, with {other}, has intervals to come. Consider deregistering it."
        yield Prompt(id=_deregister_id(name), kind="deregister", about=name, counterparty=other, message=message)
    for party in (company_id, *sorted(set(referral.counterparties.values()) - {company_id})):
        why = "which is in default" if party == company_id else f"which has a reallocation with {company_id}"
        message = f"Review the limits of {party}, {why}."
        yield Prompt(id=f"review-limits-{party}", kind="review_limits", about=party, message=message)
