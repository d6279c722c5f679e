import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import viscofem as vf
from viscofem.expressions import Expression

# A formula's text, paired with its value at t = 0.7.
formulas = st.recursive(
    st.just(("t", 0.7)) | st.integers(1, 9).map(lambda n: (str(n), n)),
    lambda inner: st.one_of(
        st.builds(lambda a, b: (f"({a[0]} - {b[0]})", a[1] - b[1]), inner, inner),
        st.builds(lambda a, b: (f"{a[0]}*{b[0]}", a[1] * b[1]), inner, inner),
        st.builds(lambda a, b: (f"MAX({a[0]}, {b[0]})", max(a[1], b[1])), inner, inner),
        st.builds(lambda a: (f"atan({a[0]})^2", math.atan(a[1]) ** 2), inner),
    ),
    max_leaves=10,
)


@given(formulas)
def test_formulas_have_their_values(formula):
    assert Expression(formula[0], "t")({"t": 0.7}) == pytest.approx(formula[1], abs=1e-9)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("1/2", 0.5),
        ("7 % 4", 3),
        ("1 if 0 < t <= 1 and not t == 0.5 else 2", 1),
        ("9**9**9**9", np.inf),
    ],
)
def test_operators(text, value):
    assert Expression(text, "t")({"t": 0.7}) == value


@given(st.text("t1e.+-*/%()[],<=_' \\lambd:sin", max_size=12))
def test_any_text_is_a_formula_or_is_refused(text):
    try:
        value = Expression(text, "t")({"t": np.array([0.7])})
    except vf.InputError as error:
        assert error.cause
    else:
        assert value.size == 1


@pytest.mark.parametrize(
    "text",
    [
        "t.real",
        "open('f')",
        "[t][0]",
        "(lambda: 1)()",
        "'a'",
        "1j",
        "sin",
        "sin(t, t)",
        "sin(x=t)",
        "0,5*t",
        "-" * 900 + "t",
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(vf.InputError):
        Expression(text, "t")
