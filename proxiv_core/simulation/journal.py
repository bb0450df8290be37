"""A Monte Carlo run on disk: a line of JSON for the plan, then one for each finished replication."""

import hashlib
import json
import math
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from proxiv_core.errors import InputError, Remedy
from proxiv_core.settings import Settings
from proxiv_core.simulation.experiments import EXPERIMENTS, STORED_SETTINGS, Draw, Plan, Task
from proxiv_core.simulation.outcome import Simulation
from proxiv_core.simulation.world import World
from proxiv_core.version import __version__

FORMAT = "proxiv-simulation"
FORMAT_VERSION = 2
STORED = Path(__file__).parent / "stored"
_KNOBS_ADDED_IN_FORMAT_2 = {"missed_trait": 0.0}  # with the values that every earlier world had
_NAMED_SINCE = "0.1.0"  # part of every default file's name, so it must not follow the release
_ANOTHER_FILE = Remedy("Give another file as output.", command="Give another file with --output.")


def default_path(
    subject: str | World, sizes: list[int] | None, seed: int, methods: list[str] | None, settings: Settings
) -> Path:
    """Name the file for a command that gives none, by a hash of its arguments.

    One command names the same file in any release and on any machine, so that it can resume from it. Releases up to
    0.2 computed the default complier share, so their files may be named after a neighbouring floating-point number.
    """
    designs: list[str | World] = [EXPERIMENTS[subject].design] if isinstance(subject, str) else [subject]
    if isinstance(subject, World) and subject.complier_share == World().complier_share:
        last_bit = math.ulp(subject.complier_share)
        neighbours = [subject.complier_share + steps * last_bit for steps in (1, -1, 2, -2)]
        designs += [replace(subject, complier_share=share) for share in neighbours]
    spelt_settings = ", ".join(f"{name}={getattr(settings, name)!r}" for name in STORED_SETTINGS)

    def path_for(design: str | World) -> Path:
        arguments = json.dumps([_spelt(design), sizes, seed, methods, f"Settings({spelt_settings})", _NAMED_SINCE])
        digest = hashlib.sha256(arguments.encode()).hexdigest()
        return Path(f"proxiv-simulation-{digest[:8]}.jsonl")

    paths = [path_for(design) for design in designs]
    return next((path for path in paths if path.exists()), paths[0])


def stored_run(experiment: str) -> Simulation:
    """Read the run of this experiment that ships with ProxIV."""
    plan, finished = _read(STORED / f"{EXPERIMENTS[experiment].design}.jsonl")
    return Simulation(replace(plan, experiment=experiment), finished)


def resume(path: Path, plan: Plan) -> dict[Task, list[Draw]]:
    """Return what the file already holds of this plan, and leave it ready for more. If there is no file, start one."""
    try:
        if not path.exists() or not path.stat().st_size:
            header = {"format": FORMAT, "format_version": FORMAT_VERSION, "written_by": __version__}
            path.write_text(json.dumps(header | {"plan": plan.to_dict()}) + "\n", encoding="utf-8")
        earlier, finished = _read(path)
        if not plan.shares_replications_with(earlier):
            raise _other_run(path)
        with path.open("rb+") as file:
            end_of_last_whole_line = file.read().rfind(b"\n") + 1
            file.truncate(end_of_last_whole_line)
    except OSError as error:
        raise InputError(
            f"Cannot write to '{path}': {error.strerror}.", code="cannot_write", remedy=_ANOTHER_FILE
        ) from error
    return {task: finished[task] for task in plan.tasks() if task in finished}


def append(path: Path, task: Task, draws: list[Draw]) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.write(json.dumps([task, draws], separators=(",", ":")) + "\n")


def _spelt(design: str | World) -> str:
    """Spell a design as format 1's `repr` did. A later knob counts only once it is moved, so old runs keep names."""
    if isinstance(design, str):
        return repr(design)
    knobs = [knob for knob in asdict(design).items() if knob not in _KNOBS_ADDED_IN_FORMAT_2.items()]
    return f"World({', '.join(f'{name}={value!r}' for name, value in knobs)})"


def _other_run(path: Path) -> InputError:
    cause = f"'{path}' holds a run with other settings, and only those can resume it."
    return InputError(cause, code="other_run", remedy=_ANOTHER_FILE)


def _read(path: Path) -> tuple[Plan, dict[Task, list[Draw]]]:
    # Whatever follows the last line break was cut off mid-write, and is run again.
    *whole_lines, _ = path.read_bytes().split(b"\n")
    try:
        header, *records = [json.loads(line) for line in whole_lines]
        if header["format"] != FORMAT:
            raise ValueError("another format")
        if header["format_version"] <= FORMAT_VERSION:
            finished = {Task(*task): [Draw(*draw) for draw in draws] for task, draws in records}
            return _plan_of(header), finished
    except InputError as error:  # the file is whole, but its plan is not one that this release would make
        raise _other_run(path) from error
    except (ValueError, KeyError, TypeError):
        cause = f"'{path}' is damaged, or is not a ProxIV simulation. It is unchanged."
        raise InputError(cause, code="not_a_simulation", remedy=_ANOTHER_FILE) from None
    cause = f"'{path}' was written by a newer ProxIV, and only that can resume it."
    raise InputError(cause, code="newer_format", remedy=_ANOTHER_FILE)


def _plan_of(header: dict[str, Any]) -> Plan:
    stored = header["plan"]
    if header["format_version"] == 1:
        stored["world"] = _KNOBS_ADDED_IN_FORMAT_2 | stored["world"]
    return Plan.from_dict(stored)
