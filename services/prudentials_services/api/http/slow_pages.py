"""Lets a page whose figures take a while answer at once, and then fill in.

A browser that would have to wait for a worker is given a page that says so, and that page asks for the same address
again. The work goes on meanwhile, and the second request waits for it. A program is simply made to wait.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, ParamSpec, TypeVar

from cachetools import TTLCache
from fastapi import Request

from prudentials_services.app.running.workers import RunsWork

P = ParamSpec("P")
T = TypeVar("T")
_Begun = list[tuple[object, Future[Any]]]
_PATIENCE_SECONDS = 0.15
# A browser asks again at once. Work that is not claimed soon is dropped, since its result would be out of date.
_CLAIM_SECONDS, _MOST_UNCLAIMED = 10, 100
_MOST_WAITING = 40


class StillWorkingError(Exception):
    """The page's work has begun, and is kept for the browser's next request."""


class UnfinishedWork:
    """The work that pages have begun, by user and address."""

    def __init__(self) -> None:
        self.threads = ThreadPoolExecutor(_MOST_WAITING, "slow page")
        self._begun: TTLCache[tuple[str, str], _Begun] = TTLCache(_MOST_UNCLAIMED, _CLAIM_SECONDS)
        self._lock = threading.Lock()

    def keep(self, request: Request, begun: _Begun) -> None:
        with self._lock:
            self._begun[request.state.user.name, str(request.url)] = begun

    def claim(self, request: Request) -> _Begun:
        with self._lock:
            return self._begun.pop((request.state.user.name, str(request.url)), [])


class PageWorkers:
    """The workers, as one request for a page sees them."""

    def __init__(self, workers: RunsWork, request: Request) -> None:
        self._workers, self._request = workers, request
        self._unfinished: UnfinishedWork = request.app.state.unfinished_work
        self._until = time.monotonic() + _PATIENCE_SECONDS
        self._begun: _Begun = []
        self._is_second_request = False

    def run(self, function: Callable[P, T], /, *arguments: P.args, **named: P.kwargs) -> T:
        if not self._begun:
            self._begun = self._unfinished.claim(self._request)
            self._is_second_request = bool(self._begun)
        call = (function, arguments, named)
        future: Future[T] | None = next((future for each, future in self._begun if each == call), None)
        if future is None:
            future = self._unfinished.threads.submit(lambda: self._workers.run(function, *arguments, **named))
            self._begun.append((call, future))
        if not self._is_second_request and wait([future], self._until - time.monotonic()).not_done:
            self._unfinished.keep(self._request, self._begun)
            raise StillWorkingError
        return future.result()


class InThisProcess:
    def run(self, function: Callable[P, T], /, *arguments: P.args, **named: P.kwargs) -> T:
        return function(*arguments, **named)


def workers_for(request: Request, workers: RunsWork) -> RunsWork:
    """Only a browser that is opening a page can be asked to come back. A download or a form's post cannot."""
    is_page = request.method == "GET" and not request.url.path.startswith("/api/")
    is_opened = "text/html" in request.headers.get("accept", "") and "format" not in request.query_params
    return PageWorkers(workers, request) if is_page and is_opened else workers


def in_a_thread(request: Request) -> RunsWork:
    """Run work that is too slow to keep a page waiting, but needs what this process holds in memory."""
    return workers_for(request, InThisProcess())
