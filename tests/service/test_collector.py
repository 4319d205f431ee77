"""Threads that share a `Client` pause Python's collector at the same time."""

import gc
import threading

from taktline.contract import collector


def test_the_collector_is_on_again_when_one_thread_leaves_just_as_another_enters(monkeypatch):
    first, is_enabled = collector.collector_paused(), gc.isenabled
    first.__enter__()

    def look_and_be_overtaken():
        seen = is_enabled()
        leaving = threading.Thread(target=first.__exit__, args=(None, None, None))
        leaving.start()
        leaving.join()
        return seen

    with monkeypatch.context() as patched:
        patched.setattr(gc, "isenabled", look_and_be_overtaken)
        with collector.collector_paused():
            pass
    was_left_on = gc.isenabled()
    gc.enable()
    assert was_left_on
