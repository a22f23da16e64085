"""Presses Ctrl-C for a process as its user would, and finds its workers, on any system."""

import contextlib
import ctypes
import signal
import subprocess
import sys

import psutil

PRESS_ON_WINDOWS = """
import ctypes, signal, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
assert kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
"""
"""Windows gives Ctrl-C to a whole console. This program joins a process's console, shields itself, and presses it."""


def is_under_wine():
    """Tell whether this is a Windows build of Python that runs under Wine."""
    return sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")


def in_a_console():
    """Return the arguments of `Popen` that let `press_ctrl_c` reach the process, and none of the test run's own."""
    if sys.platform == "win32":
        # A process inherits the shield against Ctrl-C, if the test run has one.
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
        return {"creationflags": subprocess.CREATE_NO_WINDOW}
    return {"preexec_fn": restore_ctrl_c}


def restore_ctrl_c():
    """Let Ctrl-C reach a child process, even if the test run itself ignores that signal."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def press_ctrl_c(process):
    """Interrupt a process that was started with the arguments from `in_a_console`, unless it has ended."""
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        subprocess.run([sys.executable, "-c", PRESS_ON_WINDOWS, str(process.pid)], check=True)
    else:
        process.send_signal(signal.SIGINT)


def workers_of(process):
    """List the live worker processes that a process has started."""
    workers = []
    for child in process.children():
        # The command line of a process cannot be read while that is starting or ending.
        with contextlib.suppress(psutil.Error, OSError):
            if "serve()" in " ".join(child.cmdline()):
                workers.append(child)
    return workers
