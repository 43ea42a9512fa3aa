"""Numbers as a journal prints them."""

import pytest

from pyinvprop.core.wording import describe_p, format_ratio, significant


@pytest.mark.parametrize(
    ("p", "text"),
    [
        (0.00099, "p < 0.001"),
        (0.0012, "p = 0.001"),
        (0.0494, "p = 0.049"),
        (0.0496, "p < 0.05"),  # and not 0.050, which would read as no longer below it
        (0.0504, "p = 0.050"),
        (0.6608, "p = 0.66"),
        (0.996, "p > 0.99"),
    ],
)
def test_p_values(p, text):
    assert describe_p(p) == text


def test_no_number_has_an_e():
    small = [format_ratio(x, 2) for x in (0.0081, 8.1e-5, 8.1e-9, 1e-12)]
    assert small == ["0.008", "0.00008", "8×10⁻⁹", "10⁻¹²"]
    assert [format_ratio(x, 2) for x in (123456.7, 2.5e9)] == ["123,000", "2.5×10⁹"]
    assert [significant(x) for x in (-8.123e-5, 1000, 0, 1.1e7)] == [
        "-0.0000812",
        "1,000",
        "0",
        "1.1×10⁷",
    ]
