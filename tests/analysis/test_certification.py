"""Expected values: the report on UME CRM 1504, and figures worked out again from its Annex 4."""

import numpy as np
import pytest
from scipy import stats

from analysis.certification import (
    analyse_homogeneity,
    analyse_stability,
    certify,
    combine_methods,
    compare_with_certified,
    grubbs,
)
from analysis.errors import InputError
from analysis.quantity import Quantity
from tests.analysis.published import rows


def homogeneity(method):
    own = [row for row in rows("crm1504-characterisation.csv") if row["method"] == method]
    return analyse_homogeneity([row["bottle"] for row in own], [float(row["value"]) for row in own])


def test_crm_1504s_anova():
    qnmr, titration = homogeneity("qnmr"), homogeneity("titration")
    anova = qnmr.details["anova"]
    assert (anova["ms_between"], anova["ms_within"]) == pytest.approx((0.013533, 0.001997), abs=5e-7)
    assert [qnmr.results[name].value for name in ("s_bb", "u_bb_hidden", "u_bb")] == pytest.approx(
        [0.0620, 0.0145, 0.0620], abs=5e-5
    )
    assert "s_bb" not in titration.results
    assert "no s_bb" in titration.warnings[0]
    assert titration.results["u_bb"].value == pytest.approx(0.0553, abs=5e-5)
    assert [own.results["mean"].value for own in (titration, qnmr)] == pytest.approx([99.994, 99.915], abs=5e-4)
    assert homogeneity("bomb_calorimeter").results["mean"].value == pytest.approx(26473.1, abs=0.05)


def test_crm_1504s_certified_values():
    methods = Quantity(99.994, 0.074, "%"), Quantity(99.915, 0.037, "%")
    value, bias, own = combine_methods(*methods)
    assert (bias, own, value.u) == pytest.approx((0.0228, 0.0414, 0.0472), abs=5e-5)
    assert value.value == pytest.approx(99.96, abs=0.006)
    for certified, percents, expanded, digit in (
        (99.96, (0.07, 0.06, 0.09, 0.04), 0.27, 0.01),
        (26473, (0.01, 0.02, 0.04, 0.03), 29, 1),
    ):
        u_char, *others = (certified * percent / 100 for percent in percents)
        findings = certify([Quantity(certified, u_char, "")], *others)
        assert findings.results["expanded_uncertainty"].value == pytest.approx(expanded, abs=digit / 2)
    assert "u_sts, u_lts" in certify(methods, 0.06).warnings[0]


def test_unequal_bottles_agree_with_scipy_and_a_filling_trend_is_seen():
    groups = {"1": [1.0, 1.1], "50": [2.0, 2.2, 2.1], "100": [3.1, 3.0], "150": [4.0, 4.2, 4.1, 4.1]}
    findings = analyse_homogeneity(
        [b for b, own in groups.items() for _ in own], [v for own in groups.values() for v in own]
    )
    assert (findings.details["anova"]["f"], findings.details["anova"]["p"]) == pytest.approx(
        tuple(stats.f_oneway(*groups.values()))
    )
    assert "trend with filling order" in findings.warnings[-1]


@pytest.mark.parametrize(("count", "critical", "p"), [(5, 1.715, 0.05), (10, 2.290, 0.05), (10, 2.482, 0.01)])
def test_grubbs_meets_its_tabulated_critical_values(count, critical, p):
    from scipy.optimize import brentq

    rest = np.linspace(-1, 1, count - 1).tolist()
    extreme = brentq(lambda x: stats.zscore([*rest, x], ddof=1)[-1] - critical, 1, 100)
    found = grubbs([*rest, extreme])
    assert (found.indices, found.p) == ((count - 1,), pytest.approx(p, rel=0.02))


def test_two_outliers_hide_from_the_single_test_but_not_from_that_for_a_pair():
    values = [*np.linspace(-1, 1, 8).tolist(), 6.0, 6.1]
    assert grubbs(values).p > 0.05
    assert (grubbs(values, pair=True).indices, grubbs(values, pair=True).p < 0.01) == ((8, 9), True)


def test_stability_is_the_slopes_uncertainty_over_the_shelf_life():
    months, noise = np.repeat([0, 1, 3, 6, 12], 4), np.random.default_rng(2).normal(0, 0.05, 20)
    stable = analyse_stability(months.tolist(), (100 + noise).tolist(), 12, "%")
    line = stats.linregress(months, noise)
    assert stable.results["u_stability"].value == pytest.approx(12 * line.stderr)
    assert stable.details["tests"]["Trend with time"]["p"] == pytest.approx(line.pvalue)
    drifting = analyse_stability(months.tolist(), (100 + noise - 0.05 * months).tolist(), 12, "%")
    assert "trend with time, at 99 %" in drifting.warnings[-1]
    assert drifting.results["u_stability_with_drift"].value == pytest.approx(0.6 / np.sqrt(3), rel=0.15)


def test_a_measurement_agrees_within_twice_the_combined_uncertainty():
    certified = Quantity(100, 0.3, "J/g")
    assert [
        compare_with_certified(Quantity(x, 0.4, "J/g"), certified).agrees for x in (98.99, 99.01, 100.99, 101.01)
    ] == [False, True, True, False]
    with pytest.raises(InputError, match="one unit"):
        compare_with_certified(Quantity(100, 0.4, "K"), certified)
