"""Every setting, declared once. `--time-limit` on the command line is `time_limit` in a config and in Python."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "file", "integer", "number", "switch", "repeated", "structured"]


@dataclass(frozen=True)
class Setting:
    name: str
    kind: Kind
    placeholder: str
    help: str

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


GRAPH = Setting("graph", "file", "GRAPH", "an edge list, or grid:ROWSxCOLUMNS")

_PLACEMENT = (
    GRAPH,
    Setting("groups", "structured", "NAME=SIZE,...", "agents to place: a count, a share such as 10%, or rest"),
    Setting("fixed", "file", "FILE", "table of position,group: agents that never move"),
    Setting("count_fixed", "switch", "", "count the utility of fixed agents too"),
)

PROBLEMS: dict[str, tuple[str, tuple[Setting, ...]]] = {
    "integration": ("give as many agents as possible a neighbour from another group", _PLACEMENT)
}

SEARCH = (
    Setting("solver", "text", "NAME", "auto (default), highs, cpsat or pyomo:NAME"),
    Setting("time_limit", "number", "SECONDS", "a hard limit (default 60)"),
    Setting("gap", "number", "SHARE", "stop at this relative gap, such as 0.01"),
    Setting("threads", "integer", "N", "cores to use (default all)"),
    Setting("seed", "integer", "N", "seed of every random choice (default 0)"),
)
_OUT = Setting("out", "file", "DIR", "write the results into this folder")
_JSON = Setting("json", "switch", "", "print one JSON object instead of the summary")
_VOLUME = (
    Setting("quiet", "switch", "", "print no summary, progress or notices"),
    Setting("verbose", "switch", "", "log each better assignment and bound"),
)

COMMANDS: dict[str, tuple[str, tuple[Setting, ...]]] = {
    "solve": (
        "find the best assignment, with a proven bound",
        (
            Setting("method", "text", "NAME", "auto (default), or one method by name"),
            *SEARCH,
            Setting("start", "file", "FILE", "an assignment to start from"),
            _OUT,
            _JSON,
            *_VOLUME,
        ),
    ),
    "check": (
        "verify and score an assignment from anywhere",
        (Setting("assignment", "file", "FILE", "the assignment to check"), _JSON, *_VOLUME),
    ),
    "compare": (
        "measure every method against the optimum",
        (
            Setting("methods", "structured", "NAME,...", "the methods to run beside auto (default all that suit)"),
            *SEARCH,
            _OUT,
            _JSON,
            *_VOLUME,
        ),
    ),
    "export": (
        "write the model for another solver",
        (Setting("to", "file", "FILE", "a name that ends in .lp or .mps"), *_VOLUME),
    ),
}

SETTINGS = {each.name: each for _, group in (*PROBLEMS.values(), *COMMANDS.values()) for each in group}
