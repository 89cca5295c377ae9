"""Measures Dangle's modes and other tools against native runs. dangle-performance(7) has the method."""
import argparse
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from reports import leaking_program, stale_pointer_program
from running import BUILD, MODES, NATIVE, Run, Tool, all_tools, run

WORKLOADS = Path(__file__).resolve().parent / "workloads"
PROGRAMS = BUILD / "tests/bin"
LIBRARY = BUILD / ".libs/libdangle-preload.so"
START_UPS = 300


def progress(message: str) -> None:
    print(f"\r\033[K{message}" if sys.stderr.isatty() else message, file=sys.stderr, flush=True,
          end="" if sys.stderr.isatty() else "\n")


def table(title: str, columns: Iterable[str], rows: dict[str, list[str]]) -> None:
    progress("")
    print(title)
    for label, cells in {"": list(columns), **rows}.items():
        print(f"{label:<22}" + "".join(f"{cell:>10}" for cell in cells))
    print(flush=True)


def times(ratio: float | str) -> str:
    return ratio if isinstance(ratio, str) else f"{ratio:.2f}x" if ratio < 100 else f"{ratio:.0f}x"


def workload_commands(scratch: Path) -> dict[str, list[str]]:
    text, unit = scratch / "lines.txt", scratch / "unit.ii"
    text.write_text("".join(f"{i * 7919 % 100003} line {i}\n" for i in range(300000)))
    subprocess.run(["g++", "-E", WORKLOADS / "unit.cc", "-o", unit], check=True)
    compiler = subprocess.check_output(["g++", "-print-prog-name=cc1plus"], text=True).strip()
    return {
        "sqlite": ["sqlite3", ":memory:", f".read '{WORKLOADS}/db.sql'"],
        "perl": ["perl", f"{WORKLOADS}/words.pl"],
        "python": ["/usr/bin/python3", f"{WORKLOADS}/docs.py"],
        "cc1plus": [compiler, "-quiet", "-O2", "-fpreprocessed", str(unit), "-o", "-"],
        "xz": ["xz", "-3", "-T1", "-c", str(text)],
        "jq": ["jq", "-n", "-f", f"{WORKLOADS}/groups.jq"],
        "lua": ["lua5.4", f"{WORKLOADS}/trees.lua"],
    }


def fault_in(result: Run, expected: bytes | None = None) -> str | None:
    if result.status != 0:
        return "too slow" if result.status is None else "failed"
    if "WARNING: dangle" in result.errors:
        return "unguarded"
    return "wrong" if expected not in (None, result.output) else None


def ratio_rows(costs: dict[str, dict[str, float | str]], tools: list[Tool], unit: str) -> dict[str, list[str]]:
    ratios = {name: [cost if isinstance(cost := each[tool.name], str) else cost / each["native"] for tool in tools]
              for name, each in costs.items()}
    means = ["-" if any(isinstance(ratio, str) for ratio in column) else statistics.geometric_mean(column)
             for column in zip(*ratios.values())]
    rows = {name: [unit.format(costs[name]["native"]), *map(times, row)] for name, row in ratios.items()}
    return rows | {"geometric mean": ["", *map(times, means)]}


def scaled(size: int, options: argparse.Namespace) -> int:
    return max(round(size * options.scale), 1)


def measure_uses(tools: list[Tool], options: argparse.Namespace) -> None:
    """Apart from the workloads, whose mean stays comparable. The memory of a suite's children is not seen."""
    commands = {"short processes": ["sh", f"{WORKLOADS}/suite.sh", str(scaled(30, options))],
                "threaded server": [str(PROGRAMS / "bench/server"), str(scaled(400_000, options))]}
    followers = [replace(tool, prefix=(*tool.prefix, "--trace-children=yes")) if tool.name == "valgrind" else tool
                 for tool in tools]
    seconds = {}
    for name, command in commands.items():
        results, faults = take_turns(name, command, followers, options, with_memory=False)
        seconds[name] = {tool: faults.get(tool) or statistics.median(each.seconds for each in runs)
                         for tool, runs in results.items()}
    rows = ratio_rows(seconds, tools, "{:.2f} s")
    table("Time of a test suite and of a server", (tool.name for tool in (NATIVE, *tools)),
          {name: rows[name] for name in commands})


def take_turns(name: str, command: list[str], tools: list[Tool], options: argparse.Namespace,
               with_memory: bool) -> tuple[dict[str, list[Run]], dict[str, str]]:
    """Each tool's runs, of which the last may be for memory, and what went wrong with some tools."""
    reference = run(NATIVE, command, options.limit)
    if fault_in(reference):
        sys.exit(f"bench: {name} fails natively:\n{reference.errors}")
    results = {tool.name: [] for tool in (NATIVE, *tools)}
    faults = {}
    # The tools take turns, so that a slow minute of the machine hits them all.
    for turn in range(options.runs + with_memory):
        for tool in (each for each in (NATIVE, *tools) if each.name not in faults):
            is_memory = turn == options.runs
            progress(f"{name}, {tool.name}, " + ("memory" if is_memory else f"run {turn + 1}"))
            result = run(tool, command, options.limit * (10 if is_memory else 1), is_memory)
            results[tool.name].append(result)
            if fault := fault_in(result, reference.output):
                faults[tool.name] = fault
    return results, faults


def measure_workloads(tools: list[Tool], options: argparse.Namespace) -> None:
    seconds, memory = {}, {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, command in workload_commands(Path(scratch)).items():
            results, faults = take_turns(name, command, tools, options, with_memory=True)
            seconds[name] = {tool: faults.get(tool) or statistics.median(each.seconds for each in runs[:-1])
                             for tool, runs in results.items()}
            memory[name] = {tool: faults.get(tool) or runs[-1].peak_kib / 1024 for tool, runs in results.items()}
    columns = [tool.name for tool in (NATIVE, *tools)]
    table("Time", columns, ratio_rows(seconds, tools, "{:.2f} s"))
    table("Peak memory", columns, ratio_rows(memory, tools, "{:.0f} MiB"))


def measure_coverage(tools: list[Tool], options: argparse.Namespace) -> None:
    modes = [tool.name for tool in tools if tool.name in MODES]
    pairs, shares = {}, {}
    with tempfile.TemporaryDirectory() as scratch:
        counts = Path(scratch) / "counts"
        for name, command in workload_commands(Path(scratch)).items():
            shares[name] = []
            for mode in modes:
                progress(f"{name}, {mode}, paths")
                # One frame more than the default, since the counter's own is the first.
                counted = Tool(mode, (), {"LD_PRELOAD": f"{PROGRAMS}/bench/coverage {LIBRARY}",
                                          "DANGLE_OPTIONS": f"mode={mode}:depth=17", "COVERAGE_FILE": str(counts)})
                result = run(counted, command, options.limit * 10)
                if fault := fault_in(result):
                    sys.exit(f"bench: counting the paths of {name} in {mode}: {fault}\n{result.errors}")
                trapped, pairs[name] = map(int, counts.read_text().split())
                shares[name].append(trapped / pairs[name])
    rows = {name: [str(pairs[name]), *(f"{share:.1%}" for share in row)] for name, row in shares.items()}
    table("Code paths that had a block that trapped", ("paths", *modes),
          rows | {"mean": ["", *(f"{statistics.mean(column):.1%}" for column in zip(*shares.values()))]})


def pair_cost(tool: Tool, arguments: str, options: argparse.Namespace) -> tuple[float, ...] | str:
    """Nanoseconds in all, and outside the kernel."""
    progress(f"pairs {arguments}, {tool.name}")
    results = [run(tool, [str(PROGRAMS / "bench/pairs"), *arguments.split()], options.limit)
               for _ in range(options.runs)]
    return next(filter(None, map(fault_in, results)), None) or tuple(
        statistics.median(map(float, column)) for column in zip(*(each.output.split() for each in results)))


def measure_pairs(tools: list[Tool], options: argparse.Namespace) -> None:
    kinds = {"one thread": "one", "two threads": "two", "producer, consumer": "handover",
             "one thread, untouched": "one untouched"}
    costs = {label: {tool.name: pair_cost(tool, kind, options) for tool in (NATIVE, *tools)}
             for label, kind in kinds.items()}

    def ratio(cost: tuple | str, base: tuple | str, column: int = 0) -> str:
        return cost if isinstance(cost, str) else "-" if isinstance(base, str) else times(cost[column] / base[column])

    rows = {label: [f"{each['native'][0]:.1f} ns", *(ratio(each[tool.name], each["native"]) for tool in tools)]
            for label, each in costs.items()}
    # Two threads make pairs side by side, so each thread takes twice the elapsed time for one.
    rows["per thread, two / one"] = [ratio(cost if isinstance(cost, str) else (2 * cost[0],), costs["one thread"][name])
                                     for name, cost in costs["two threads"].items()]
    table("A malloc and free of 48 bytes", costs["one thread"], rows)

    if "exact" in costs["one thread"]:
        back_ends = ("guard", "uffd", "mprotect")
        rows = {}
        for label, pair, argument in (("revoke", "one thread, untouched", "untouched"),
                                      ("write, then revoke", "one thread", "")):
            floors = [pair_cost(NATIVE, f"floor-{name} {argument}", options) for name in back_ends]
            lowest = min((each for each in floors if not isinstance(each, str)), default="failed")
            rows[label] = [*(each if isinstance(each, str) else f"{each[0]:.0f} ns" for each in floors),
                           ratio(costs[pair]["exact"], lowest)]
        table("The floor for one page, and an exact pair against the lowest", (*back_ends, "exact"), rows)


def measure_start_up(tools: list[Tool], options: argparse.Namespace) -> None:
    ours = [tool for tool in tools if tool.complaint == "ERROR: dangle"]
    preloaded = Tool("preloaded", (), {"LD_PRELOAD": str(LIBRARY)})
    contenders = (NATIVE, *ours, preloaded, Tool("env", ("env",)))
    progress("start-up")
    rounds = [[run(tool, ["/bin/true"], options.limit).seconds for tool in contenders] for _ in range(START_UPS)]
    native, *others = (statistics.median(column) * 1000 for column in zip(*rounds))
    table("Start-up", (tool.name for tool in contenders),
          {"/bin/true": [f"{native:.2f} ms", *(f"{each - native:+.2f} ms" for each in others)]})


def measure_bugs(tools: list[Tool], options: argparse.Namespace) -> None:
    rows = {}
    for program, extra in (("dangling", []), ("misuse", []), ("bounds", []), ("mismatch", []), ("buffers", ["bug"])):
        path = str(PROGRAMS / "programs" / program)
        commands = [[path, name, *extra] for name in subprocess.check_output([path, "--list"], text=True).split()]
        rows[program] = [len(commands)] + [0] * len(tools)
        for command in commands:
            progress(f"bug {command[1]}")
            crashes_anyway = run(NATIVE, command, options.limit).status not in (0, 1)
            for column, tool in enumerate(tools, start=1):
                result = run(tool, command, options.limit)
                crashed = tool.crashes_silently and result.status == -11 and not crashes_anyway
                rows[program][column] += crashed or bool(re.search(tool.complaint, result.errors))
    rows["all"] = [sum(column) for column in zip(*rows.values())]
    table("Bugs of the test suite that are caught", ("of", *(tool.name for tool in tools)),
          {label: list(map(str, row)) for label, row in rows.items()})


def report_seconds(flags: str, command: list[str], wanted: str, options: argparse.Namespace) -> float | str:
    """Of a run in adaptive mode, whose standard error must have wanted in it."""
    progress(f"reports, {Path(command[0]).name} {flags}")
    tool = Tool("adaptive", (str(BUILD / "dangle"), "--mode=adaptive", *flags.split()))
    results = [run(tool, command, options.limit) for _ in range(options.runs)]
    if any(each.status is None for each in results):
        return "too slow"
    return statistics.median(each.seconds for each in results) if all(
        wanted in each.errors for each in results) else "missing"


def measure_reports(_tools: list[Tool], options: argparse.Namespace) -> None:
    def cells(quiet: float | str, *reporting: float | str) -> list[str]:
        if isinstance(quiet, str):
            return [quiet]
        return [f"{quiet * 1000:.0f} ms",
                *(each if isinstance(each, str) else f"{(each - quiet) * 1000:+.0f} ms" for each in reporting)]

    with tempfile.TemporaryDirectory() as scratch:
        program, rows = stale_pointer_program(Path(scratch)), {}
        for blocks in (10, scaled(1_000_000, options)):
            rows[f"{blocks:,} blocks"] = cells(
                report_seconds("", [program, str(blocks)], "", options),
                *(report_seconds(f"--holders={choice}", [program, str(blocks), "bug"], "heap-use-after-free", options)
                  for choice in ("off", "on")))
        table("A report of a use after free, with --holders off and on", ("no bug", "off", "on"), rows)

        rows = {}
        for sites in (scaled(1_000, options), scaled(10_000, options)):
            program = leaking_program(Path(scratch), sites)
            rows[f"{sites:,} sites"] = cells(report_seconds("", [program], "", options),
                                             report_seconds("--leaks", [program], "lose_", options))
        table("Naming the sites of leaks", ("unchecked", "--leaks"), rows)


def measure_handles(_tools: list[Tool], _options: argparse.Namespace) -> None:
    progress("handles")
    sampling = next(tool for tool in all_tools() if "sample" in tool.name)
    beside = str(PROGRAMS / "bench/smart_pointers")
    for tool, command in ((NATIVE, [beside]), (sampling, [beside, "ptr"]), (NATIVE, [str(PROGRAMS / "bench-handles")])):
        result = run(tool, command, 3600)
        progress("")
        print(result.output.decode(), result.errors, flush=True)
        if result.status != 0:
            sys.exit("bench: the handle benchmark failed")


def measure_long_runs(_tools: list[Tool], _options: argparse.Namespace) -> None:
    rows = {}
    for kind, count in (("live", 10_000_000), ("survivors", 100_000_000), ("threads", 100_000)):
        progress(f"{count:,} {kind}")
        result = run(all_tools()[0], [str(PROGRAMS / "bench/longevity"), kind, str(count)], 7200)
        if fault := fault_in(result):
            sys.exit(f"bench: {kind}: {fault}\n{result.errors}")
        for done, step, mib, mappings, fork in map(bytes.split, result.output.splitlines()):
            rows[f"{int(done):,} {kind}"] = [f"{float(step):.0f} ns", f"{int(mib)} MiB", f"{int(mappings)}",
                                             f"{float(fork):.0f} ms"]
    table("Long runs in exact mode, all guarded", ("each", "memory", "mappings", "fork"), rows)


PARTS = {"workloads": measure_workloads, "uses": measure_uses, "paths": measure_coverage, "pairs": measure_pairs,
         "start-up": measure_start_up, "bugs": measure_bugs, "reports": measure_reports, "handles": measure_handles,
         "long": measure_long_runs}


def main() -> None:
    tools = {tool.name: tool for tool in all_tools()}
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; all but long by default")
    parser.add_argument("--tools", default=",".join(tools), help="default: %(default)s")
    parser.add_argument("--runs", type=int, default=3, help="of which the median counts; default: %(default)s")
    parser.add_argument("--limit", type=float, default=40, help="seconds for one run; default: %(default)s")
    parser.add_argument("--scale", type=float, default=1, help="of the sizes in uses and reports; default: %(default)s")
    options = parser.parse_args()
    for names, known in ((options.parts, PARTS), (options.tools.split(","), tools)):
        for name in (each for each in names if each not in known):
            parser.error(f"unknown name '{name}'; the choices are {', '.join(known)}")
    if options.runs < 1:
        parser.error("--runs must be at least 1")
    for part in options.parts or (name for name in PARTS if name != "long"):
        PARTS[part]([tools[name] for name in options.tools.split(",")], options)


if __name__ == "__main__":
    main()
