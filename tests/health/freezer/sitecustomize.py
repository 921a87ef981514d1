"""On a service's PYTHONPATH, this makes a job hang while `$FREEZER/SERVICE/JOB` exists.

The job stops at whatever it awaits, with its locks and connections, and ignores its timeouts.
With FREEZER_PATIENCE the jobs run every second, and count as stalled after that many seconds.
"""

import asyncio
import os
import sys
import types
from functools import partial
from pathlib import Path


@types.coroutine
def pausing(coroutine, flag):
    resume = partial(coroutine.send, None)
    while True:
        while flag.exists():
            try:
                yield from asyncio.sleep(0.1).__await__()
            except asyncio.CancelledError as cancelled:
                resume = partial(coroutine.throw, cancelled)
        awaited = resume()
        try:
            resume = partial(coroutine.send, (yield awaited))
        except BaseException as error:
            resume = partial(coroutine.throw, error)


def install(folder, patience):
    from enumreg.runtime import jobs

    class FreezableJob(jobs.Job):
        def __init__(self, name, run, every):
            super().__init__(name, run, min(every, 1) if patience else every)

        async def keep_running(self):
            await pausing(super().keep_running(), folder / self.name)

    jobs.Job = FreezableJob
    jobs.TOLERATED_SECONDS = patience or jobs.TOLERATED_SECONDS


if sys.orig_argv[-2] == "serve":
    install(
        Path(os.environ["FREEZER"], sys.orig_argv[-1]), int(os.environ.get("FREEZER_PATIENCE", 0))
    )
