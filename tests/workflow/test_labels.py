"""Users' text in figures."""

import io

import pytest
from matplotlib.figure import Figure

from stokesweep._analyses.mathtext import symbol, typeset


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (r"area fraction, $\phi$", None),
        (r"$\eta/\eta_0$ and $1 + 2 x$, in m$^2$", None),
        (r"$5 for each $\phi$", r"\$5 for each $\phi$"),
        ("cost in $", r"cost in \$"),
        ("$5 to $10", r"\$5 to \$10"),
        ("$5-$10", r"\$5-\$10"),
        ("5$ or 10$", r"5\$ or 10\$"),
        ("cost ($) and gain ($)", r"cost (\$) and gain (\$)"),
        (r"$\nosuch{x}$", r"\$\nosuch{x}\$"),
        ("$x_$", r"\$x_\$"),
        ("$a\nb$", "\\$a\nb\\$"),
        ("$$", r"\$\$"),
    ],
)
def test_only_valid_mathematics_is_typeset(text, shown):
    assert typeset(text) == (shown or text)
    figure = Figure(figsize=(1, 1))
    figure.text(0, 0, typeset(text))
    figure.savefig(io.BytesIO(), format="png")


def test_parameters_are_named_as_in_print():
    names = [symbol(name) for name in ("phi_max", "a0", "slope")]
    assert names == [r"$\phi_\mathrm{max}$", r"$a_\mathrm{0}$", "slope"]
