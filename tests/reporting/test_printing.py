import contextlib
import io

import pytest

import proxiv_core as px
from tests.samples import sample


@pytest.fixture(scope="module")
def result():
    table = sample()
    table["größe (収入)"] = -table["outcome"]
    roles = px.Roles(outcome="größe (収入)", treatment="treated", instrument="assigned", propensity="propensity")
    return px.analyze(table, roles, px.Settings(repeats=1), ["wald"])


def printed(thing, encoding):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding)
    with contextlib.redirect_stdout(pipe):
        print(thing)
    pipe.seek(0)
    return pipe.read()


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", r"größe (\u53ce\u5165)"),
        ("cp1251", r"gro\xdfe (\u53ce\u5165)"),
        ("ascii", r"gro\xdfe (\u53ce\u5165)"),
    ],
)
def test_a_result_prints_into_a_pipe_of_any_encoding_and_keeps_its_signs(result, encoding, name):
    whole, text = printed(result, "utf-8"), printed(result, encoding)
    assert "−" in whole and name in " ".join(text.split())
    assert text.count("-") == whole.count("-") + whole.count("−")
