"""`solve`, `check`, `compare` and `export`: from settings to output and an exit code."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import placewise as pw
from placewise.cli.progress import Console
from placewise.io.loading import load_problem, required
from placewise.io.settings import SEARCH, SETTINGS
from placewise.io.writing import require_writable, write_table, write_text
from placewise.options import Options
from placewise.result import Document

EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}
FAILED_CHECK = 1
INTERRUPTED = 130
CHECK_OPTIONS = {"notion", "solver", "time_limit", "threads"}


class Command:
    def __init__(self, settings: dict[str, Any], console: Console, started: float) -> None:
        self.settings = settings
        self.console = console
        self.started = started
        self.name = settings["problem"]

    def solve(self) -> int:
        files = self._outputs("assignment.csv", "result.json")
        problem = load_problem(self.name, self.settings)
        result = replace(pw.solve(problem, **self._search("method", "start", "notion")), problem=self.name)
        try:
            if files:
                write_table(files[0], result.columns, result.assignment.items())
                write_text(files[1], result.to_json() + "\n")
        finally:
            self._print(result)
        return INTERRUPTED if result.stopped == "interrupt" else EXIT_CODES[result.status]

    def check(self) -> int:
        assignment = required(self.settings, "assignment")
        files = self._outputs("witness.csv")
        problem = load_problem(self.name, self.settings)
        search = self._search("notion")
        verdict = pw.check(problem, assignment, **{key: search[key] for key in search.keys() & CHECK_OPTIONS})
        if files and verdict.witness is not None:
            write_table(
                files[0], ("position", "person" if "people" in self.settings else "group"), verdict.witness.items()
            )
        self._print(replace(verdict, problem=self.name))
        return 0 if verdict else FAILED_CHECK if verdict.decided else EXIT_CODES["unknown"]

    def compare(self) -> int:
        files = self._outputs("comparison.json")
        problem = load_problem(self.name, self.settings)
        comparison = pw.compare(problem, **self._search("methods", "sweep", "frontier", "prices"))
        comparison = replace(comparison, result=replace(comparison.result, problem=self.name))
        self._print(comparison)
        if files:
            write_text(files[0], comparison.to_json() + "\n")
        return INTERRUPTED if comparison.interrupted else EXIT_CODES[comparison.result.status]

    def export(self) -> int:
        path = Path(required(self.settings, "to"))
        require_writable([path], self._inputs())
        pw.export(load_problem(self.name, self.settings), path)
        if not self.settings.get("quiet"):
            print(f"wrote {path}")
        return 0

    def _search(self, *extra: str) -> dict[str, Any]:
        """The arguments of a search. The time spent on starting and reading comes off its limit."""
        names = [each.name for each in SEARCH]
        given = {name: self.settings[name] for name in names if name in self.settings}
        left = Options(**given).time_limit - (time.monotonic() - self.started)
        given |= {name: self.settings[name] for name in extra if name in self.settings}
        return given | {"time_limit": max(left, min(given.get("time_limit", 0.5), 0.5)), "progress": self.console.show}

    def _inputs(self) -> list[Path]:
        names = [name for name, each in SETTINGS.items() if each.kind == "file" and name not in ("out", "to")]
        return [Path(self.settings[name]) for name in [*names, "config"] if name in self.settings]

    def _outputs(self, *names: str) -> list[Path]:
        paths = [Path(self.settings["out"]) / name for name in names] if "out" in self.settings else []
        require_writable(paths, self._inputs())
        return paths

    def _print(self, document: Document) -> None:
        self.console.clear()
        if self.settings.get("json"):
            print(document.to_json())
        elif not self.settings.get("quiet"):
            print(document.summary())
