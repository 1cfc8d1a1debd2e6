"""Who has taken each item of the work queue, the notes on it, and how far each officer has read."""

from collections.abc import Collection

from pydantic import Field

from prudentials.events.fields import Count, Model, Time
from prudentials.market_time import DAY
from prudentials.runtime.state import State

_KEPT_SECONDS = 14 * DAY


class TaskNote(Model):
    number: int = Field(description="From 1, among the notes on all items.")
    id: str
    at: Time = Field(description="By the wall clock.")
    by: str
    text: str


class TaskThread(Model):
    """What officers have said about one item. It keeps the item's title, to be read after the item has gone."""

    task_id: str
    title: str
    company_id: str | None
    owner: str | None = None
    notes: list[TaskNote] = Field([], description="Oldest first. A change of owner is a note too.")


class Bookmark(Model):
    """How far an officer has read: the numbers of the last action, alert and note, and the queue as it then stood."""

    actions: Count = 0
    alerts: Count = 0
    notes: Count = 0
    tasks: str = Field("", max_length=200_000, description="A short digest of each item, with spaces between.")
    at: Time | None = Field(None, description="Set when it is stored, by the wall clock.")


class StoredHandover:
    def __init__(self, officers: State) -> None:
        self._threads, self._bookmarks = officers.table("task_threads"), officers.table("bookmarks")
        self._meta = officers.table("meta")

    def threads(self) -> dict[str, TaskThread]:
        return {thread.task_id: thread for thread in self._threads.models(TaskThread)}

    def thread(self, task_id: str) -> TaskThread | None:
        return self._threads.get_model(task_id, TaskThread)

    def add_note(self, thread: TaskThread, note_id: str, at: int, by: str, text: str) -> None:
        """Store a thread with one more note, unless it has had a note with this id."""
        if all(note.id != note_id for note in thread.notes):
            self._meta.put_json("notes", number := self._meta.get_json("notes", 0) + 1)
            note = TaskNote(number=number, id=note_id, at=at, by=by, text=text)
            self._threads.put_model(thread.task_id, thread.model_copy(update={"notes": [*thread.notes, note]}))

    def bookmark(self, user_name: str) -> Bookmark | None:
        return self._bookmarks.get_model(user_name.lower(), Bookmark)

    def put_bookmark(self, user_name: str, bookmark: Bookmark) -> None:
        self._bookmarks.put_model(user_name.lower(), bookmark)

    def trim(self, now: int, waiting: Collection[str]) -> None:
        """Move to the record the threads of items that have gone, once their last note is two weeks old."""
        for task_id, thread in self.threads().items():
            if task_id not in waiting and thread.notes[-1].at < now - _KEPT_SECONDS:
                self._threads.retire(task_id)
