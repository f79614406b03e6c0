"""`asap batch --ray`, on a real cluster of two nodes.

Ray keeps two nodes to loopback only where there is no other network, so the test runs itself in a network namespace.
"""

import os
import secrets
import shutil
import socket
import struct
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

from asap.cli.app import run
from asap.formats.part_mesh import encode_part
from asap.generator.recipes import Recipe

pytestmark = pytest.mark.skipif(find_spec("ray") is None, reason="needs the extra cluster")

ISOLATED = ["unshare", "--map-root-user", "--net"]
# By default, Ray takes most of a minute to give a node up.
IMPATIENT = {"RAY_health_check_initial_delay_ms": "0", "RAY_health_check_period_ms": "1000"}


def free_port():
    with closing(socket.socket()) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def family(process):
    return [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]


def kill(process):
    for member in family(process) if process.poll() is None else ():
        with suppress(psutil.Error):
            member.kill()
    process.wait()


def command_of(member):
    with suppress(psutil.Error):
        return " ".join(member.cmdline())
    return ""


def wait_for(condition):
    end = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


@contextmanager
def cluster():
    """Its address, and its two nodes. The folder is short, since sockets go in it."""
    port = free_port()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, ExitStack() as stack:

        def start(*flags):
            common = ["--block", "--node-ip-address=127.0.0.1", "--num-cpus=1", "--object-store-memory=100000000"]
            node = subprocess.Popen(
                [sys.executable, "-m", "ray.scripts.scripts", "start", *common, *flags],
                env=os.environ | IMPATIENT | {"RAY_USAGE_STATS_ENABLED": "0", "PYTHONUNBUFFERED": "1"},
                cwd=scratch,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
            stack.enter_context(node)
            stack.callback(kill, node)
            said = []
            assert any(said.append(line) or "Ray runtime started" in line for line in node.stdout), "".join(said)
            return node

        head = start("--head", f"--port={port}", "--include-dashboard=false", f"--temp-dir={scratch}")
        yield f"127.0.0.1:{port}", head, start(f"--address=127.0.0.1:{port}")


def lose_a_node(address, head, second):
    here = Path()  # the nodes work in another folder, so these paths mean nothing to them
    names = [f"{family}{number}" for family in ("frame", "housing", "stack") for number in range(4)]
    for name in names:
        (here / name).mkdir()
        for part in Recipe(name[:-1], 9, 0, int(name[-1])).read().parts:
            (here / name / f"{part.name}.ply").write_bytes(encode_part(part))
    arguments = ["batch", *names, "--units", "m", "--stability", "statics", "--hands", "3"]
    assert run([*arguments, "-o", "local", "--jobs", "1"]) == 0

    with subprocess.Popen([sys.executable, "-m", "asap", *arguments, "-o", "ray", "--ray", address]) as batch:
        try:
            wait_for(lambda: batch.poll() is not None or any("asap.batch" in command_of(m) for m in family(second)))
            assert len(list(here.glob("ray/*/result.json"))) < len(names)
            members = [member for process in (head, second, batch) for member in family(process)]
            listening = [
                c for c in psutil.net_connections() if c.status == "LISTEN" and c.pid in {m.pid for m in members}
            ]
            assert listening and all(each.laddr.ip.endswith("127.0.0.1") for each in listening), listening
            kill(second)
            assert batch.wait(240) == 0
        finally:
            kill(batch)


def test_a_cluster_gives_the_plans_of_a_local_run_and_loses_none_with_a_node(tmp_path):
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("needs a network namespace, from unshare")
    token = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    assert subprocess.run([*ISOLATED, sys.executable, __file__], cwd=tmp_path, env=os.environ | token).returncode == 0
    local, remote = (
        {p.parent.name: p.read_bytes() for p in tmp_path.glob(f"{o}/*/plan.json")} for o in ("local", "ray")
    )
    assert len(local) == 12 and remote == local


def test_an_address_where_no_cluster_answers_is_named(tmp_path, capsys):
    (tmp_path / "results.csv").write_text("of an earlier run")
    with closing(socket.socket()) as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        assert run(["batch", "a.step", "-o", str(tmp_path), "--ray", address]) == 2
    assert f"no Ray cluster answers at {address}" in capsys.readouterr().err
    assert (tmp_path / "results.csv").read_text() == "of an earlier run"


if __name__ == "__main__":
    import fcntl

    with socket.socket() as control:
        fcntl.ioctl(control, 0x8914, struct.pack("16sH22x", b"lo", 0x41))  # ip link set lo up
    with cluster() as nodes:
        lose_a_node(*nodes)
