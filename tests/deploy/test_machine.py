import psutil
import pytest

from oddshift import machine

GIB = 2**30
V1 = "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n1:name=systemd:/\n"
V1_LIMITS = {"cpu.cfs_quota_us": "50000\n", "cpu.cfs_period_us": "100000\n"}


def limits(tmp_path, membership, files):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return machine.cores(tmp_path / "membership", tmp_path), machine.memory_bytes(tmp_path / "membership", tmp_path)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/\n", {"cpu.max": "100000 100000\n", "memory.max": f"{GIB}\n"}),
        ("0::/a/b\n", {"a/cpu.max": "80000 100000", "a/b/cpu.max": "max 100000", "a/b/memory.max": f"{GIB}"}),
        (V1, {f"cpu,cpuacct/{k}": v for k, v in V1_LIMITS.items()} | {"memory/memory.limit_in_bytes": f"{GIB}"}),
        (V1, {f"cpu/{k}": v for k, v in V1_LIMITS.items()} | {"memory/docker/abc/memory.limit_in_bytes": f"{GIB}"}),
    ],
    ids=["container", "nested groups", "version 1 in a container", "version 1 on the host"],
)
def test_a_quota_counts_before_the_hosts_size(tmp_path, membership, files):
    assert limits(tmp_path, membership, files) == (1, GIB)


def test_without_a_quota_the_host_counts(tmp_path):
    files = {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000", "memory.max": "max"}
    unlimited = limits(tmp_path, V1, files | {"memory/memory.limit_in_bytes": "9223372036854771712"})
    assert unlimited == (machine.cores(tmp_path / "absent", tmp_path / "absent"), psutil.virtual_memory().total)
