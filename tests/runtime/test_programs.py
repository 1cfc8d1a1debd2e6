"""Starting other programs."""

import os
import socket
import subprocess
import sys

from prudentials.runtime.process.programs import listen

STARTS_PROGRAMS_AMID_PRODUCTS = """
import threading
import numpy as np
from prudentials.runtime.process.programs import running

def multiply():
    while not done.is_set():
        matrix @ matrix

matrix, done = np.ones((300, 300)), threading.Event()
(thread := threading.Thread(target=multiply)).start()
for _ in range(20):
    with running(["true"]) as process:
        assert process.wait() == 0
done.set()
thread.join()
"""


def test_a_program_can_be_started_while_another_thread_multiplies_matrices():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert (
        subprocess.run([sys.executable, "-c", STARTS_PROGRAMS_AMID_PRODUCTS], env=environment, timeout=120).returncode
        == 0
    )


def test_a_server_sends_a_short_answer_without_waiting_for_more():
    with listen(0) as listener, socket.create_connection(listener.getsockname()), listener.accept()[0] as accepted:
        assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
