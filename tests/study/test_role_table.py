import inspect
from dataclasses import dataclass

import pytest
import typer

import proxiv_core as px
from proxiv_core.study.role_table import ROLES
from proxiv_ui.carry_over import forget_what_rests_on
from proxiv_ui.cli.analyze import analyze

CORE = {"outcome": "y", "treatment": "a", "instrument": "r"}


def test_a_field_of_roles_that_the_table_does_not_describe_fails_loudly():
    @dataclass(frozen=True, kw_only=True)
    class WithMediator(px.Roles):
        mediator: str | None = None

    with pytest.raises(TypeError, match="mediator"):
        WithMediator(**CORE, mediator="m")
    with pytest.raises(KeyError, match="mediator"):
        forget_what_rests_on(dict(CORE), "mediator")


def test_the_table_agrees_with_the_fields_and_gives_the_command_its_released_flags():
    for field, role in ROLES.items():
        default = inspect.signature(px.Roles).parameters[field].default
        assert (default == (), default is inspect.Parameter.empty) == (role.takes_several, role.is_required)
        assert set(role.may_also_be) <= set(ROLES)
    program = typer.Typer()
    program.command()(analyze)
    is_repeated = {option.opts[0]: option.multiple for option in typer.main.get_command(program).params}
    assert all(
        is_repeated[f"--{name}"] for name in ("treatment-proxy", "outcome-proxy", "covariate", "strata", "placebo")
    )
    assert not any(is_repeated[f"--{name}"] for name in ("treatment", "instrument", "propensity", "cluster", "weights"))
