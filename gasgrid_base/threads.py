"""Keeping linear algebra on its caller's thread. Its rounding would otherwise depend on the machine's cores."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

_lock, _limit, _callers = threading.Lock(), ExitStack(), set[object]()


@contextmanager
def one_thread_each() -> Iterator[None]:
    """The limit is the whole process's, so the first caller sets it and the last one lifts it."""
    caller = object()
    with _lock:
        if not _callers:
            _limit.enter_context(ThreadpoolController().limit(limits=1, user_api="blas"))
        _callers.add(caller)
    try:
        yield
    finally:
        with _lock:
            _callers.remove(caller)
            if not _callers:
                _limit.close()
