"""Run the command line in a fork of a process that has loaded the service and its kernels, which saves seconds.

A fork is a process of its own that parses its flags, reads its variables, gets signals and exits as any other. Only
the imports are done already. The tests of the wheel, of the docs and of several workers start from nothing.
"""

import atexit
import contextlib
import functools
import gc
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys

_MESSAGE_BYTES = 1 << 17


class Fork:
    """`neardup` with these arguments, leading a process group. It has what tests use of `subprocess.Popen`."""

    def __init__(self, arguments, env, stdout, stderr):
        self.args, self.returncode = list(map(str, arguments)), None
        self._reports, theirs = socket.socketpair()
        with theirs:
            request = json.dumps([self.args, env, os.path.realpath(".")]).encode()
            socket.send_fds(_warm_parent(), [request], [theirs.fileno(), stdout.fileno(), stderr.fileno()])
        self.pid = self._read_number()

    def _read_number(self):
        report = self._reports.recv(4, socket.MSG_WAITALL)
        assert report, "the warm parent has died"
        return int.from_bytes(report, signed=True)

    def wait(self, timeout=None):
        if self.returncode is None:
            ended = select.poll()
            ended.register(self._reports, select.POLLIN)
            if not ended.poll(None if timeout is None else 1000 * timeout):
                raise subprocess.TimeoutExpired(self.args, timeout)
            self.returncode = self._read_number()
            self._reports.close()
        return self.returncode

    def poll(self):
        with contextlib.suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def send_signal(self, number):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _read_at_import(env):
    """The variables that Python or a library may read before the command runs."""
    prefixes = ("PYTHON", "NUMBA_", "OPENBLAS_", "PROMETHEUS_", "COVERAGE_", "LC_", "LANG", "TMPDIR")
    return {name: value for name, value in env.items() if name.startswith(prefixes)}


_FIRST_ENVIRONMENT = dict(os.environ)


def can_fork(env):
    """Tell whether a fork would act on these variables as a new process does."""
    return sys.platform == "linux" and _read_at_import(env) == _read_at_import(_FIRST_ENVIRONMENT)


@functools.cache
def _warm_parent():
    """Start the parent, and return the socket on which it takes requests. It ends when that is closed."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        command = [sys.executable, "-P", __file__, str(theirs.fileno())]
        quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
        process = subprocess.Popen(command, env=_FIRST_ENVIRONMENT, pass_fds=[theirs.fileno()], **quiet)
    atexit.register(process.wait)
    atexit.register(ours.close)
    return ours


def _load():
    gc.disable()
    import neardup_app.api.application
    import neardup_app.cli.commands.serve
    import neardup_app.server.serve  # noqa: F401
    from neardup_app.service.process.warm_up import warm_up_defaults

    warm_up_defaults()
    gc.freeze()
    gc.enable()
    if (coverage := sys.modules.get("coverage")) and (measurement := coverage.Coverage.current()):
        measurement.save()  # or else every fork would save these lines again


def _fork_for_each(requests):
    """Return, in each new fork, what it is to run. Between the two stands a process that reports how the fork ends."""
    while True:
        request, descriptors, _, _ = socket.recv_fds(requests, _MESSAGE_BYTES, 3)
        _reap()
        if not request:
            sys.exit()
        if os.fork() == 0:
            requests.close()
            _fork_and_report(*descriptors)
            return json.loads(request)
        for descriptor in descriptors:
            os.close(descriptor)


def _reap():
    """Wait for the children that have ended, so that their CPU time counts as that of the tests."""
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _fork_and_report(reports, stdout, stderr):
    """Return in the fork only. Its process id and then its exit status are written to `reports`."""
    os.dup2(stdout, 1)
    os.dup2(stderr, 2)
    os.close(stdout)
    os.close(stderr)
    if pid := os.fork():
        try:
            _, status = os.waitpid(pid, 0)
            os.write(reports, os.waitstatus_to_exitcode(status).to_bytes(4, signed=True))
        finally:
            os._exit(0)
    os.setpgid(0, 0)
    os.write(reports, os.getpid().to_bytes(4, signed=True))
    os.close(reports)


def _run(arguments, env, folder):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    sys.argv[1:] = arguments
    runpy.run_module("neardup_app", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _load()
    _run(*_fork_for_each(socket.socket(fileno=int(sys.argv[1]))))
