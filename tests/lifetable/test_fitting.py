"""Fitting laws to rates, and closing tables."""

import numpy as np
import pytest

from demoglib import ConvergenceError, DataError, data
from demoglib import lifetable as lt

AGES = np.arange(60, 106)
TRUTHS = [
    lt.Exponential(0.05),
    lt.Weibull(9, 85),
    lt.Normal(85, 9),
    lt.Gompertz(2e-5, 0.1),
    lt.Makeham(1e-5, 0.11, 0.003),
    lt.HeligmanPollard(5e-6, 0.117),
    lt.LogQuadratic(-16, 0.21, -6e-4),
    lt.Logistic(1e-6, 0.135, 0.004),
    lt.Kannisto(2e-6, 0.128),
]


@pytest.mark.parametrize("truth", TRUTHS, ids=repr)
@pytest.mark.parametrize("ages", [AGES, AGES[::5]], ids=["single", "grouped"])
def test_each_law_is_recovered_from_its_own_rates(truth, ages):
    mx = truth.hazard(ages + (ages[1] - ages[0]) / 2)
    exposures = np.linspace(1e5, 10, ages.size)
    on_logs = lt.fit_rates(type(truth), ages, mx)
    on_counts = lt.fit_rates(type(truth), ages, deaths=mx * exposures, exposures=exposures)
    assert (on_logs.method, on_counts.method) == ("log-rates", "poisson")
    for fit in (on_logs, on_counts):
        assert fit.law.params == pytest.approx(truth.params, rel=1e-5)


def test_gompertz_agrees_with_r_on_danish_women():
    # R: d <- subset(read.csv("demoglib/data/sets/denmark.csv"),
    #                sex == "female" & year == 2012 & age %in% 80:97)
    #    glm(deaths ~ I(age + 0.5), poisson, d, offset = log(exposures), epsilon = 1e-14)
    #    lm(log(deaths / exposures) ~ I(age + 0.5), d)
    women = data.load_mortality("denmark", sex="female").select(ages=(80, 97))
    counts = {"deaths": women.deaths[2012], "exposures": women.exposures[2012]}
    for fit, expected in [
        (
            lt.fit_rates(lt.Gompertz, women.ages, **counts),
            [-11.8711723, 0.109911561, 0.157325576, 0.00178070267, 33.5257678, 190.449853],
        ),
        (
            lt.fit_rates(lt.Gompertz, women.ages, women.rates[2012]),
            [-11.9053399, 0.110322352, 0.198683621, 0.00222861688, 0.0385021156, -53.571662],
        ),
    ]:
        a, b = fit.params
        got = [np.log(a), b, fit.std_errors["a"] / a, fit.std_errors["b"], fit.deviance, fit.aic]
        assert got == pytest.approx(expected, rel=1e-6)


def test_the_estimates_are_correlated_as_in_r():
    # cov2cor(vcov(...))[1, 2] of the two fits above. Taking the log of a changes no correlation.
    women = data.load_mortality("denmark", sex="female").select(ages=(80, 97))
    counts = {"deaths": women.deaths[2012], "exposures": women.exposures[2012]}
    for given, expected in [
        (counts, -0.998610368138),
        ({"mx": women.rates[2012]}, -0.998305248049),
    ]:
        fit = lt.fit_rates(lt.Gompertz, women.ages, **given)
        assert fit.covariance.loc["a", "b"] / fit.std_errors.prod() == pytest.approx(expected, 1e-8)


def test_ages_without_deaths_count_and_ages_without_exposure_do_not():
    fit = lt.fit_rates(lt.Exponential, range(100, 104), deaths=[3, 0, 0, 1], exposures=[5, 4, 0, 1])
    assert fit.law.rate == pytest.approx(4 / 10)
    assert fit.std_errors["rate"] == pytest.approx(2 / 10)
    assert fit.residuals.index.tolist() == [100, 101, 103]


def test_a_piecewise_hazard_is_fitted_from_an_instance():
    start = lt.PiecewiseConstant([0, 2], [1, 1])
    fit = lt.fit_rates(start, range(4), deaths=[1, 3, 10, 20], exposures=[100] * 4)
    assert fit.law.rates == pytest.approx((0.02, 0.15))


def test_a_parameter_that_wants_to_be_negative_is_reported_at_zero():
    fit = lt.fit_rates(lt.Makeham, AGES, lt.Kannisto(2e-6, 0.128).hazard(AGES + 0.5))
    assert (fit.on_boundary, fit.law.c) == (("c",), 0)
    assert not fit.covariance["c"].any() and "boundary at zero, and held there: c" in repr(fit)


def test_a_rising_law_on_falling_rates_is_a_failure_not_a_fit():
    with pytest.raises(ConvergenceError, match="Kannisto"):
        lt.fit_rates(lt.Kannisto, range(10), 0.1 * 0.7 ** np.arange(10))


@pytest.mark.parametrize(
    ("law", "deaths"),
    [
        (lt.Gompertz, [0, 0, 0, 0, 5]),
        (lt.Gompertz, [5, 0, 0, 0, 0]),
        (lt.Kannisto, [0, 0, 0, 0, 5]),
        (lt.LogQuadratic, [0, 0, 5, 0, 0]),
        (lt.LogQuadratic, [0, 0, 0, 3, 5]),
    ],
)
def test_a_likelihood_that_rises_for_ever_is_a_failure_not_a_fit(law, deaths):
    """A steeper or narrower curve always explains the zeros better, so there is no maximum."""
    with pytest.raises(ConvergenceError, match=law.__name__):
        lt.fit_rates(law, range(80, 85), deaths=deaths, exposures=[100] * 5)


def test_a_fit_shows_as_a_table_and_a_dot_without_exposure_is_no_obstacle():
    fit = lt.fit_rates(lt.Exponential, [108, 109, 110], deaths=[3, 1, "."], exposures=[6, 2, 0])
    expected = {"estimate": 0.5, "std_error": 0.25, "lower": 0.010009, "upper": 0.989991}
    assert fit.table.loc["rate"].to_dict() == pytest.approx(expected)
    assert repr(fit).split()[-5:] == ["rate", "0.5", "0.25", "0.01001", "0.99"]


@pytest.mark.parametrize(
    ("law", "arguments", "message"),
    [
        (lt.Gompertz, {"mx": [0.1, 0, 0.2]}, "age 81"),
        (lt.Gompertz, {"deaths": [1, 2, 3], "exposures": [9, 0, 9]}, "Age 81"),
        (lt.Gompertz, {"deaths": [0, 0, 0], "exposures": [9, 9, 9]}, "no deaths"),
        (lt.Gompertz, {"deaths": [1, 2, 3]}, "both deaths and exposures"),
        (lt.Logistic, {"mx": [0.1, 0.2, 0.3]}, "3 parameters"),
        (lt.PiecewiseConstant, {"mx": [0.1, 0.2, 0.3]}, "instance"),
        ("gompertz", {"mx": [0.1, 0.2, 0.3]}, "hazard law"),
    ],
)
def test_bad_input_is_named(law, arguments, message):
    with pytest.raises(DataError, match=message):
        lt.fit_rates(law, [80, 81, 82], **arguments)


@pytest.mark.parametrize("step", [1, 5])
def test_closing_continues_the_curve_to_150_and_keeps_younger_rates(step):
    ages, truth = np.arange(60, 111, step), lt.Kannisto(2e-6, 0.128)
    mx = truth.hazard(ages + step / 2) * np.where(ages < 80, 1.3, 1)
    mx[ages >= 100] = np.resize([0, np.nan, 6], (ages >= 100).sum())
    closed = lt.close_rates(ages, mx, to_age=150)
    assert closed.index.tolist() == list(range(60, 151, step))
    np.testing.assert_array_equal(closed.loc[:94], mx[ages < 95])
    tail = closed.loc[95:149]
    np.testing.assert_allclose(tail, truth.hazard(tail.index + step / 2), rtol=1e-6)
    assert truth.hazard(150) < closed[150] < 1


def test_closing_with_counts_ignores_the_open_group_and_empty_ages():
    ages, truth = np.arange(80, 106), lt.Kannisto(2e-6, 0.128)
    exposures = np.where(np.isin(ages, [90, 103, 104]), 0, 100.0)
    deaths = np.append(exposures[:-1] * truth.hazard(ages[:-1] + 0.5), 999)
    closed = lt.close_rates(ages, deaths=deaths, exposures=exposures)
    assert closed[[90, 104]].tolist() == pytest.approx(truth.hazard([90.5, 104.5]))


def test_closing_refuses_impossible_ranges():
    mx = lt.Kannisto(2e-6, 0.128).hazard(AGES)
    with pytest.raises(DataError, match="150"):
        lt.close_rates(AGES, mx, to_age=200)
    with pytest.raises(DataError, match="Lower fit_from"):
        lt.close_rates(AGES[:23], mx[:23])
