"""The guard against running out of memory sees each limit, and names the least."""

import ctypes
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

import vemstokes as vs
from vemstokes.flow import memory

resource = pytest.importorskip("resource")
GIB = 2**30
V1, V2 = "sys/fs/cgroup/memory", "sys/fs/cgroup"


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Fake a Linux machine of 64 GiB, on which a solve needs a GiB for each cell."""
    ulimits = {}

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.delenv("VEMSTOKES_MEMORY_GIB", raising=False)
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="linux"))
    monkeypatch.setattr(memory, "estimate_memory", lambda cells, *_, **__: cells * GIB)
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": 2**24}.get)
    unlimited = resource.RLIM_INFINITY
    monkeypatch.setattr(resource, "getrlimit", lambda key: (ulimits.get(key, unlimited), unlimited))
    return SimpleNamespace(write=write, ulimits=ulimits)


def assert_limit(gib, words):
    memory.check_memory(gib, 1, 1)
    with pytest.raises(vs.VemStokesError) as caught:
        memory.check_memory(gib + 1, 1, 1)
    assert f"{words} {gib} GiB." in str(caught.value)


def test_the_machine_is_the_limit_if_there_is_no_other(system):
    assert_limit(64, "the machine has")
    memory.check_memory(128, 1, 1, processes=2)


@pytest.mark.parametrize("least", ["", "jobs/", "jobs/a:b/"])
@pytest.mark.parametrize(
    ("line", "folder", "name", "unlimited"),
    [
        ("0::", V2, "memory.max", "max"),
        ("4:memory:", V1, "memory.limit_in_bytes", 2**63 - 4096),
        ("4:cpu,memory:", V1, "memory.limit_in_bytes", 2**63 - 4096),
    ],
)
def test_the_least_of_nested_groups_counts(system, line, folder, name, unlimited, least):
    limits = {"": 9 * GIB, "jobs/": 8 * GIB, "jobs/a:b/": 7 * GIB, "jobs/a:b/step/": unlimited}
    limits |= {least: 3 * GIB, "other/": GIB, "jobs/a:b/step/child/": GIB}
    system.write({f"{folder}/{group}{name}": limit for group, limit in limits.items()})
    system.write({"proc/self/cgroup": f"5:pids:/other\n{line}/jobs/a:b/step"})
    assert_limit(3, f"{folder}/{least}{name} is")


@pytest.mark.parametrize(
    ("line", "kind", "name"),
    [
        ("0::", "cgroup2 cgroup2 rw", "memory.max"),
        ("4:memory:", "cgroup cgroup rw,memory", "memory.limit_in_bytes"),
    ],
)
def test_a_container_may_mount_its_own_branch_anywhere(system, line, kind, name):
    mounts = [
        "20 1 0:1 / / rw - ext4 /dev/a rw",
        "21 20 0:2 / /cpu rw - cgroup cgroup rw,cpu",
        rf"22 20 0:3 /pod/one /my\040groups rw shared:9 - {kind}",
    ]
    system.write({"proc/self/mountinfo": "\n".join(mounts), f"cpu/{name}": GIB})
    system.write({"proc/self/cgroup": f"{line}/pod/one/job"})
    system.write({f"my groups/{name}": 6 * GIB, f"my groups/job/{name}": 5 * GIB})
    assert_limit(5, f"my groups/job/{name} is")


@pytest.mark.parametrize("groups", ["0::/not/mounted", "0::/../outside", "nonsense", ""])
def test_the_topmost_group_counts_if_the_own_one_cannot_be_found(system, groups):
    system.write({"proc/self/cgroup": groups, f"{V2}/memory.max": 2 * GIB})
    system.write({"sys/fs/outside/memory.max": GIB, f"{V1}/memory.limit_in_bytes/folder": ""})
    assert_limit(2, "memory.max is")


@pytest.mark.parametrize(
    ("name", "words", "left"),
    [("RLIMIT_AS", "address space (ulimit -v)", 5), ("RLIMIT_DATA", "data (ulimit -d)", 7)],
)
def test_ulimit_allows_for_what_is_in_use(system, name, words, left):
    system.ulimits[getattr(resource, name)] = 8 * GIB
    assert_limit(8, f"{words} leaves")
    status = f"Name:\tpython\nVmSize:\t {3 * 2**20} kB\nVmData:\t {2**20} kB"
    system.write({"proc/self/status": status, f"{V2}/memory.max": 10 * GIB})
    assert_limit(left, f"the limit of 8 GiB on {words} leaves")


def test_macos_is_asked_through_sysctl(system, monkeypatch):
    def sysctlbyname(name, value, length, new, new_length):
        assert (name, length[0], new) == (b"hw.memsize", ctypes.sizeof(value), None)
        value[0] = 16 * GIB
        return 0

    memory.sys.platform = "darwin"
    monkeypatch.setattr(ctypes, "CDLL", lambda _: SimpleNamespace(sysctlbyname=sysctlbyname))
    assert_limit(16, "the machine has")


def test_windows_is_asked_for_its_memory_status(system, monkeypatch):
    def fill(status):
        assert ctypes.c_uint32.from_buffer(status).value == ctypes.sizeof(status) == 64
        ctypes.c_uint64.from_buffer(status, 8).value = 12 * GIB
        return 1

    memory.sys.platform = "win32"
    libraries = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", libraries, raising=False)
    monkeypatch.setitem(sys.modules, "resource", None)
    assert_limit(12, "the machine has")


@pytest.mark.parametrize("sysconf", [lambda name: -1, int, None], ids=["unknown", "raises", "none"])
def test_a_system_that_tells_nothing_refuses_nothing(system, monkeypatch, sysconf):
    monkeypatch.delattr(os, "sysconf")
    if sysconf:
        monkeypatch.setattr(os, "sysconf", sysconf, raising=False)
    memory.check_memory(10**6, 1, 1)


def test_the_variable_replaces_every_other_limit(system, monkeypatch):
    monkeypatch.setenv("VEMSTOKES_MEMORY_GIB", "100")
    assert_limit(100, "VEMSTOKES_MEMORY_GIB allows")
    monkeypatch.setenv("VEMSTOKES_MEMORY_GIB", "inf")
    memory.check_memory(10**6, 1, 1)


@pytest.mark.parametrize("setting", ["nan", "0", "-0.0", "-2", "-inf", "8 GiB"])
def test_the_variable_must_be_a_positive_number(monkeypatch, setting):
    monkeypatch.setenv("VEMSTOKES_MEMORY_GIB", setting)
    with pytest.raises(vs.VemStokesError, match=f"is '{setting}'; set it to a number above 0"):
        memory.check_memory(4, 12, 1)


def test_a_small_problem_reads_no_file(monkeypatch):
    monkeypatch.delenv("VEMSTOKES_MEMORY_GIB", raising=False)
    monkeypatch.setattr(memory, "_read", lambda path: pytest.fail(f"{path} was read."))
    memory.check_memory(500, 790, 2)


UNDER_ULIMIT = """
import resource
import vemstokes as vs

mesh = vs.mesh.create_unit_square(100)
modest, large = (vs.functionspace(mesh, ("NCVEM", order)) for order in (1, 10))
vs.StokesProblem(modest)
with open("/proc/self/statm") as file:
    in_use = int(file.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**29, resource.getrlimit(resource.RLIMIT_AS)[1]))
vs.StokesProblem(modest)
try:
    vs.StokesProblem(large)
except vs.VemStokesError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_a_real_limit_on_the_address_space_is_named(monkeypatch):
    monkeypatch.delenv("VEMSTOKES_MEMORY_GIB", raising=False)
    run = subprocess.run([sys.executable, "-c", UNDER_ULIMIT], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "on address space (ulimit -v) leaves 0." in run.stdout
