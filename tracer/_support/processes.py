"""Name this process in a shared database, and ask later whether it still runs."""

import os
import socket


def runner_name() -> str:
    return f"{socket.gethostname()} {os.getpid()}"


def is_of_this_computer(runner: str) -> bool:
    return runner.rsplit(" ", 1)[0] == socket.gethostname()


def is_gone(runner: str) -> bool:
    """False where that cannot be told, as for another computer's."""
    import psutil

    if not is_of_this_computer(runner):
        return False
    try:
        return bool(psutil.Process(int(runner.rsplit(" ", 1)[1])).status() == psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)
