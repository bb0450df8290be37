"""A Monte Carlo run on disk: a line of JSON for the plan, then one for each finished replication."""

import json
from dataclasses import replace
from pathlib import Path

from proxiv_core.errors import InputError
from proxiv_core.simulation.experiments import EXPERIMENTS, Draw, Plan, Task
from proxiv_core.simulation.outcome import Simulation
from proxiv_core.version import __version__

FORMAT = "proxiv-simulation"
FORMAT_VERSION = 1
STORED = Path(__file__).parent / "stored"


def stored_run(experiment: str) -> Simulation:
    """The run that ships with ProxIV."""
    return Simulation(*_read(STORED / f"{EXPERIMENTS[experiment].design}.jsonl"))._viewed_as(experiment)


def resume(path: Path, plan: Plan) -> dict[Task, list[Draw]]:
    """What the file already holds of this plan, leaving it ready for more. A new file is started."""
    try:
        if not path.exists() or not path.stat().st_size:
            header = {"format": FORMAT, "format_version": FORMAT_VERSION, "written_by": __version__}
            path.write_text(json.dumps(header | {"plan": plan.to_dict()}) + "\n", encoding="utf-8")
        earlier, finished = _read(path)
        same_design = EXPERIMENTS[earlier.experiment].design == EXPERIMENTS[plan.experiment].design
        if not same_design or replace(earlier, experiment=plan.experiment, replications=plan.replications) != plan:
            raise InputError(f"'{path}' holds a run with other settings. Repeat those, or choose another file.")
        with path.open("rb+") as file:
            file.truncate(file.read().rfind(b"\n") + 1)
    except OSError as error:
        raise InputError(f"Cannot write to '{path}': {error.strerror}. Choose another file.") from error
    return {task: finished[task] for task in plan.tasks() if task in finished}


def append(path: Path, task: Task, draws: list[Draw]) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.write(json.dumps([task, draws], separators=(",", ":")) + "\n")


def _read(path: Path) -> tuple[Plan, dict[Task, list[Draw]]]:
    try:
        # Whatever follows the last line break was cut off mid-write, and is run again.
        header, *lines = map(json.loads, path.read_bytes().split(b"\n")[:-1])
        is_ours, is_newer = header["format"] == FORMAT, header["format_version"] > FORMAT_VERSION
        if is_ours and not is_newer:
            finished = {Task(*task): [Draw(*draw) for draw in draws] for task, draws in lines}
            return Plan.from_dict(header["plan"]), finished
    except (ValueError, KeyError, TypeError):
        is_ours = False
    if is_ours:
        raise InputError(f"'{path}' was written by a newer ProxIV. Upgrade, or choose another file.")
    raise InputError(f"'{path}' is damaged, or is not a ProxIV simulation. It is unchanged: choose another file.")
