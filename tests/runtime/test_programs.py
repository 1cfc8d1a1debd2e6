"""Starting other programs."""

import os
import subprocess
import sys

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
