"""The memory guard knows every limit that the process is under."""

import subprocess
import sys

import pytest

from mamothnb.core import limits


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems do not enforce these limits.")
@pytest.mark.parametrize(("kind", "used"), [("AS", "vms"), ("DATA", "data")])
def test_a_limit_of_the_process_refuses_before_allocating(kind, used):
    script = f"""
import psutil, resource, mamothnb as mm
resource.setrlimit(resource.RLIMIT_{kind}, (psutil.Process().memory_info().{used} + 150_000_000, -1))
try:
    mm.stoeckel_masson(100).to_numpy()
except mm.TooLargeError as error:
    print(error)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "needs 212 MB" in run.stdout


def test_a_throttling_limit_of_the_container_counts(tmp_path, monkeypatch):
    files = {"max": "max", "high": "5000", "current": "3000", "stat": "inactive_file 500"}
    for name, text in files.items():
        (tmp_path / f"memory.{name}").write_text(text)
    monkeypatch.setattr(limits, "CGROUP_ROOT", tmp_path)
    assert limits.available_memory() == 2500
