"""Runs one command under one tool, and measures it."""
import os
import resource
import select
import signal
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

BUILD = Path(os.environ["DANGLE_BUILD_DIR"])
SAMPLE_SECONDS = 0.01
MODES = ("exact", "fast", "adaptive", "sample")


@dataclass(frozen=True)
class Tool:
    name: str
    prefix: tuple[str, ...] = ()
    environment: dict[str, str] = field(default_factory=dict)
    complaint: str = ""  # what its standard error matches when it has found a bug
    crashes_silently: bool = False  # if that is how it reports one


@dataclass(frozen=True)
class Run:
    status: int | None  # None if it ran out of time
    output: bytes
    errors: str
    seconds: float
    peak_kib: int


def library(name: str) -> str:
    return subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()


def all_tools() -> list[Tool]:
    dangle = str(BUILD / "dangle")
    return [
        *(Tool(mode, (dangle, f"--mode={mode}"), complaint="ERROR: dangle") for mode in MODES),
        Tool("valgrind", ("valgrind", "-q", "--undef-value-errors=no"),
             complaint="Invalid |Mismatched |unaddressable"),
        Tool("asan", (), {"LD_PRELOAD": library("libasan.so"), "ASAN_OPTIONS": "detect_leaks=0"},
             complaint="ERROR: AddressSanitizer: (?!SEGV)"),
        Tool("efence", (), {"LD_PRELOAD": library("libefence.so"), "EF_PROTECT_FREE": "1", "EF_ALIGNMENT": "16",
                            "EF_ALLOW_MALLOC_0": "1", "EF_DISABLE_BANNER": "1"},
             complaint="ElectricFence Aborting", crashes_silently=True),
    ]


NATIVE = Tool("native")


def footprint_kib(pid: int) -> int:
    """Proportional set size plus page tables, since RSS counts a page once for each view of it."""
    try:
        text = Path(f"/proc/{pid}/smaps_rollup").read_text() + Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return 0
    return sum(int(line.split()[1]) for line in text.splitlines() if line.startswith(("Pss:", "VmPTE:")))


def run(tool: Tool, command: list[str], limit: float, watch_memory: bool = False) -> Run:
    """Watching memory slows the program down, so such a run's time means nothing."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    environment = {key: value for key, value in os.environ.items() if key != "DANGLE_OPTIONS"}
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = time.monotonic()
        child = subprocess.Popen([*tool.prefix, *command], env=environment | tool.environment,
                                 stdin=subprocess.DEVNULL, stdout=output, stderr=errors, start_new_session=True)
        ending = os.pidfd_open(child.pid)
        peak, ended = 0, False
        while not ended and (left := start + limit - time.monotonic()) > 0:
            if watch_memory:
                peak = max(peak, footprint_kib(child.pid))
            ended = bool(select.select([ending], [], [], SAMPLE_SECONDS if watch_memory else left)[0])
        seconds = time.monotonic() - start
        os.close(ending)
        if not ended:
            os.killpg(child.pid, signal.SIGKILL)
        status = child.wait()
        output.seek(0)
        errors.seek(0)
        return Run(status if ended else None, output.read(), errors.read().decode(errors="replace"), seconds, peak)
