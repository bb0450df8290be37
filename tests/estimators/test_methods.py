"""A new method can neither become a default nor lose its citation without someone saying so."""

import pytest

from proxiv_core.estimators.methods import DEFAULT_METHODS, METHODS, Method
from proxiv_core.reporting.text.references import cited_in


@pytest.mark.parametrize("field", ["is_default", "cites"])
def test_a_method_must_say_whether_it_is_a_default_and_whom_it_cites(field):
    fields = {name: value for name, value in vars(METHODS["wald"]).items() if name != field}
    with pytest.raises(TypeError, match=field):
        Method(**fields)


def test_an_empty_citation_is_refused():
    with pytest.raises(ValueError, match="must cite"):
        Method(**vars(METHODS["wald"]) | {"cites": ()})


@pytest.mark.parametrize("name", METHODS)
def test_every_work_that_a_method_cites_is_among_the_references(name):
    method = METHODS[name]
    assert len(cited_in(method.description)) == len(method.cites), f"Add {method.cites} to the list of references."


def test_the_default_methods_are_those_that_were_released():
    released = ("piv", "piv_efficient", "piv_dr", "piv_primal", "piv_adjoint", "wald", "icsw", "pcl", "naive_aipw")
    assert released == DEFAULT_METHODS
