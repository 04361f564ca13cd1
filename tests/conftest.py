import _thread
import signal
import threading

import pytest
from hypothesis import HealthCheck, settings

from linearize.base.clock import Clock

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=2000)
settings.load_profile("seeded")


@pytest.fixture
def ctrl_c(monkeypatch):
    """Call it, and each later search is interrupted a moment after it has started."""
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets Ctrl-C")
    supervise = Clock.supervise

    def interrupted(clock, search):
        threading.Timer(0.3, _thread.interrupt_main).start()
        supervise(clock, search)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    yield lambda: monkeypatch.setattr(Clock, "supervise", interrupted)
    signal.signal(signal.SIGINT, before)
