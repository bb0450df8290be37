import pytest

from tests.samples import run, sample

FEW = ["piv", "piv_dr", "wald", "naive_aipw"]


@pytest.fixture(scope="package")
def strong():
    return run(sample(2000), FEW)


@pytest.fixture(scope="package")
def weak():
    return run(sample(treatment_proxy_strength=0.0), FEW)


@pytest.fixture(scope="package")
def without_proxies():
    """A yes-or-no outcome, in words, and nothing but the three columns that every study has."""
    table = sample()
    table["outcome"] = (table["outcome"] > table["outcome"].median()).map({True: "yes", False: "no"})
    return run(table, treatment_proxies=[], outcome_proxies=[], covariates=[])


@pytest.fixture(scope="package")
def foreign():
    table = sample().rename(columns={"outcome": "μισθός", "covariate": "возраст_50%"})
    return run(table, FEW, outcome="μισθός", covariates=["возраст_50%"], treatment_label="Участие", outcome_unit="€")


@pytest.fixture(params=["strong", "weak", "without_proxies"])
def each(request):
    return request.getfixturevalue(request.param)
