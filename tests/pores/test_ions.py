"""What a user is told about an ion that is missing, misspelt or has the wrong charge."""

import pytest

from kchannel_abm import InputError, RunWarning, Scheme, simulate, theory


@pytest.mark.parametrize(
    ("keywords", "hint"),
    [
        ({"cl_out": 5}, r"Cl = \{ charge = -1, mobility = 1.04 \}"),
        ({"ca_out": 5}, r"Ca = \{ charge = 2, "),
        ({"tea_out": 5}, r"TEA = \{ charge = 1, .* its own charge"),
        ({"scheme": "mole_fraction", "Rb_in": 5}, "Did you mean 'rb_in'"),
        ({"scheme": "bk", "ca_in": 0.01}, r"bk\(ca=\.\.\.\)"),
    ],
)
def test_the_hint_is_right_for_the_ion(keywords, hint):
    with pytest.raises(InputError, match=hint):
        simulate(**{"scheme": "one_site"} | keywords)


def test_a_familiar_ion_with_another_charge_is_a_likely_slip():
    leak = {"P + Cl_in <-> P + Cl_out": ["1e8 * exp(u / 2)", "1e8 * exp(-u / 2)"]}
    with pytest.warns(RunWarning, match="Give it charge = -1"):
        theory.predict(scheme=Scheme(leak, ions={"Cl": {"mobility": 1.04}}), cl_in=100, cl_out=100)
