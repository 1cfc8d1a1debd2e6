"""The handover: who has each item of the work queue, notes on it, and what is new since an officer last looked."""

import time
import zlib

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.actions.action import Reason
from prudentials.events.fields import Model, Name, Time
from prudentials.events.notices.alerts import Alert
from prudentials.market_time import DAY
from prudentials.runtime.state import State
from prudentials.runtime.store import keep_change
from prudentials.state.officers.handover import Bookmark, StoredHandover, TaskNote, TaskThread
from prudentials.state.officers.seasons import SERVICE
from prudentials.users.accounts import User, Users
from prudentials_services.api.console.features import Feature, Link, Task, tasks_of
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Officer, Viewer
from prudentials_services.api.http.actions import ActionId, Done
from prudentials_services.app.credit.audit import AuditRow

router = APIRouter(tags=["Work queue"])
_ITEM = "/api/v1/queue/{task_id}"
_MOST_LISTED = 200


class QueueItem(Task):
    owner: str | None = None
    notes: list[TaskNote] = Field([], description="Oldest first.")
    is_new: bool = Field(False, description="It has come or changed since you last marked the handover as read.")


class NewNote(Model):
    id: ActionId
    text: Reason


class NewOwner(Model):
    id: ActionId
    owner: Name | None = Field(None, description="Left out, the item belongs to nobody.")


class Handover(Model):
    """What has happened since an officer last looked or, if they never have, in the last day."""

    since: Time | None
    tasks: list[QueueItem] = Field(description="The items that are new, or that belong to the officer.")
    notes: list[TaskThread] = Field(description="Each with only its new notes.")
    actions: list[AuditRow] = Field(description=f"Newest first, and at most {_MOST_LISTED}, like the alerts.")
    alerts: list[Alert]
    more_actions: int
    more_alerts: int
    bookmark: Bookmark = Field(description="Post it to mark exactly this much as read.")


def _mark_of(task: Task) -> str:
    """An item is new again when its title or severity changes, but not when only its figures move."""
    return f"{zlib.crc32(f'{task.id} {task.severity} {task.title}'.encode()):x}"


def queue_items(request: Request, context: Context, user: User) -> list[QueueItem]:
    stored = context.views.handover
    threads, bookmark = stored.threads(), stored.bookmark(user.name)
    seen, items = set(bookmark.tasks.split()) if bookmark else None, []
    for task in tasks_of(request, context):
        owner, notes = (thread.owner, thread.notes) if (thread := threads.get(task.id)) else (None, [])
        is_new = seen is not None and _mark_of(task) not in seen
        items.append(QueueItem.model_construct(**vars(task), owner=owner, notes=notes, is_new=is_new))
    return items


def _add_note(
    request: Request, context: Context, task_id: str, note_id: str, by: str, text: str, **more: object
) -> None:
    waiting = {task.id: task for task in tasks_of(request, context)}
    if not (task := waiting.get(task_id)):
        raise HTTPException(404, "That item is no longer in the work queue. It may have been dealt with.")

    def change(state: State) -> None:
        stored, now = StoredHandover(state), int(time.time())
        stored.trim(now, waiting)
        thread = stored.thread(task_id) or TaskThread(task_id=task_id, title=task.title, company_id=task.company_id)
        stored.add_note(thread.model_copy(update=more | {"title": task.title}), note_id, now, by, text)

    keep_change(context.redis, context.namespace, SERVICE, change)


def _officers(context: Context, user: User) -> list[str]:
    accounts = Users(context.redis, context.namespace).every()
    return [each.user.name for each in accounts if each.user.can_act] or [user.name]


@router.post(f"{_ITEM}/notes")
def add_note(user: Officer, request: Request, context: Ctx, task_id: str, body: NewNote) -> Done:
    """Adds a note to an item of the work queue. Participants never see it."""
    _add_note(request, context, task_id, body.id, user.name, body.text)
    return Done(message="The note is added.")


@router.post(f"{_ITEM}/owner")
def set_owner(user: Officer, request: Request, context: Ctx, task_id: str, body: NewOwner) -> Done:
    """Says who is dealing with an item. Any officer can still decide it."""
    owner = next((name for name in _officers(context, user) if name.lower() == (body.owner or "").lower()), None)
    if body.owner and not owner:
        raise RefusedError(f"{body.owner} is not an officer. Name a user who can act.")
    text = "Took it." if owner == user.name else f"Gave it to {owner}." if owner else "Left it for anyone."
    _add_note(request, context, task_id, body.id, user.name, text, owner=owner)
    return Done(message=f"It is now with {owner or 'nobody'}.")


@router.get("/api/v1/handover")
def handover(user: Viewer, request: Request, context: Ctx) -> Handover:
    """Returns what has happened since you last marked the handover as read."""
    views, items = context.views, queue_items(request, context, user)
    read, threads = views.handover.bookmark(user.name), views.handover.threads().values()
    entries, alert_count = views.audit.entries(), views.alerts.count
    after = read or Bookmark()
    alerts = views.alerts.between(max(after.alerts, alert_count - _MOST_LISTED), alert_count)[::-1]
    actions = [entry for entry in entries if entry.number > after.actions]
    if read is None and (tick := views.tick):
        alerts = [alert for alert in alerts if alert.at > tick.at - DAY]
        actions = [entry for entry in actions if (entry.action.at or 0) > tick.at - DAY]
    unread = [it.model_copy(update={"notes": [n for n in it.notes if n.number > after.notes]}) for it in threads]
    return Handover(
        since=after.at,
        tasks=[item for item in items if item.is_new or not read or item.owner == user.name],
        notes=sorted((thread for thread in unread if thread.notes), key=lambda thread: -thread.notes[-1].number),
        actions=list(map(AuditRow.of, actions[:_MOST_LISTED])),
        alerts=alerts,
        more_actions=len(actions[_MOST_LISTED:]),
        more_alerts=max(0, alert_count - after.alerts - _MOST_LISTED) if len(alerts) == _MOST_LISTED else 0,
        bookmark=Bookmark(
            actions=entries[0].number if entries else after.actions,
            alerts=alert_count,
            notes=max((thread.notes[-1].number for thread in threads), default=after.notes),
            tasks=" ".join(map(_mark_of, items)),
        ),
    )


@router.post("/api/v1/handover/read")
def mark_read(user: Officer, context: Ctx, body: Bookmark) -> Done:
    """Marks the handover as read, as far as the bookmark that came with it. What has happened since stays new."""
    bookmark = body.model_copy(update={"at": int(time.time())})
    keep_change(
        context.redis, context.namespace, SERVICE, lambda state: StoredHandover(state).put_bookmark(user.name, bookmark)
    )
    return Done(message="Marked as read.")


@router.get("/handover", include_in_schema=False)
def handover_page(user: Viewer, request: Request, context: Ctx) -> Response:
    return render(request, "queue/handover.html", news=handover(user, request, context))


@router.get("/queue/{task_id}", include_in_schema=False)
def item_page(user: Viewer, request: Request, context: Ctx, task_id: str) -> Response:
    task = next((task for task in tasks_of(request, context) if task.id == task_id), None)
    thread = context.views.handover.thread(task_id)
    if not (task or thread):
        raise HTTPException(404, "That item is no longer in the work queue. It may have been dealt with.")
    return render(request, "queue/item.html", task=task, thread=thread, officers=_officers(context, user))


feature = Feature(router, links=[Link("Since I last looked", "/handover", order=10, under="/queue")])
