import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import log_expit, logit

from demoglib import DataError, mortality


def gompertz(x, t):
    return -11 + 0.1 * x - 0.02 * t


def logistic(x, t):
    return log_expit((0.10 + 0.0006 * t) * (x - 98 - 0.2 * t))


def from_inverse(age_at):
    """Turn a formula for the age at each level into one for the log rate at each age."""
    y = np.linspace(-14, 3, 20_001)
    return lambda x, t: np.column_stack([np.interp(x[:, 0], age_at(y, s), y) for s in t])


def standard(y):
    return 105 + 10 * y + 3 * np.sin(y)


def test_inverse_surface_of_a_logistic_curve(build):
    inverse = mortality.inverse_surface(build(logistic))
    y, t = inverse.index.to_numpy()[:, None], inverse.columns.to_numpy() - 1970
    assert_allclose(inverse, 98 + 0.2 * t + logit(np.exp(y)) / (0.1 + 0.0006 * t), atol=0.01)
    assert_allclose(np.diff(inverse.index), 0.05)


def test_a_dip_is_pooled_with_its_neighbour(build):
    surface = build(lambda x, t: np.array([[-5], [-4], [-2], [-3], [-1.0]]) + 0 * t, range(60, 65))
    ages = mortality.inverse_surface(surface, [-4, -2.5, -1.75])[1970]
    assert_allclose(ages, [61.5, 63, 63.75])


def test_noise_leaves_the_inverse_rising_and_near_the_truth(build):
    rng = np.random.default_rng(1)
    surface = build(lambda x, t: gompertz(x, t) + rng.normal(0, 0.15, (x.size, t.size)))
    assert (np.diff(surface.rates, axis=0) < 0).mean() > 0.2
    inverse = mortality.inverse_surface(surface)
    assert (np.diff(inverse, axis=0) > 0).all()
    error = inverse[1970] - (inverse.index + 11) / 0.1
    assert error.std() < 1.2
    assert abs(error.mean()) < 0.5


def test_rho_and_tau_of_a_gompertz_surface_with_uneven_years(build):
    rho, tau = (
        mortality.improvement_rate(build(gompertz)),
        mortality.age_increase_rate(build(gompertz)),
    )
    assert list(rho.columns) == list(tau.columns) == [1975, 1983, 1990, 1992]
    assert_allclose(rho, 0.02)
    assert_allclose(tau, 0.2)


def test_differences_reach_two_years_to_each_side(usa):
    expected = np.log(usa.rates[1998] / usa.rates[2002]) / 4
    assert_allclose(mortality.improvement_rate(usa)[2000], expected)


@pytest.mark.parametrize(
    ("fit", "options", "age_at"),
    [
        (mortality.fit_horizontal_shift, {}, lambda y, t: standard(y) + 0.2 * t),
        (
            mortality.fit_horizontal_lee_carter,
            {},
            lambda y, t: standard(y) + (0.2 + 0.05 * np.cos(np.clip(y, -2 * np.pi, -np.pi))) * t,
        ),
        (mortality.fit_linear_difference, {}, lambda y, t: 0.4 * t + (1 - t / 400) * standard(y)),
        (
            mortality.fit_linear_difference,
            {"linear_in": "level"},
            lambda y, t: standard(y) + 0.2 * t + 0.2 * np.sin(t) * y,
        ),
    ],
)
def test_each_shift_model_recovers_its_surface(build, fit, options, age_at):
    result = fit(build(from_inverse(age_at)), **options)
    fitted_levels = result.params["a"].index.isin(result.inverse.index)
    ages = result._level_ages(result.index.to_numpy())[fitted_levels]
    assert (result.inverse - ages).abs().max(axis=None) < 0.01
    first, last = result.shared_ages
    assert result.residuals.loc[first:last].abs().max(axis=None) < 0.002
    assert result.rmse() < 0.01
    assert list(result.ages[[0, -1]]) == [25, 110]


def test_only_linear_difference_is_exact_on_logistic_curves(build):
    surface = build(logistic)
    fit = mortality.fit_linear_difference(surface)
    assert fit.residuals.abs().max(axis=None) < 0.002
    slopes = 0.10 + 0.0006 * (surface.years - 1970)
    assert_allclose(fit.params["G"], (1 / slopes) / np.mean(1 / slopes), rtol=1e-4)
    assert mortality.fit_horizontal_shift(surface).rmse() > 100 * fit.rmse()
    assert mortality.fit_linear_difference(surface, linear_in="level").rmse() > 10 * fit.rmse()


def test_one_freak_rate_at_the_top_does_not_spread_to_other_years(build):
    def log_rate(x, t):
        return np.where((x > 110) & (t == 20), np.log(6), logistic(x, t))

    fit = mortality.fit_linear_difference(build(log_rate))
    assert fit.residuals.drop(columns=1990).abs().max(axis=None) < 0.3


def test_on_a_gompertz_surface_decline_and_shift_forecast_alike(build):
    truth = build(gompertz, years=[2040]).rates[2040]
    for fit in (mortality.fit_proportional_hazard, mortality.fit_horizontal_shift):
        assert_allclose(fit(build(gompertz)).forecast(2040).central.rates[2040], truth, rtol=1e-6)


def test_a_shift_model_says_which_ages_it_covers(japan):
    fit = mortality.fit_linear_difference(japan, from_age=40)
    assert "ages 40 to 110" in repr(fit)
    with pytest.raises(DataError, match=r"covers ages 40 to 110.*age=40"):
        fit.forecast(2020).life_expectancy()


def test_what_cannot_be_inverted_is_refused(japan):
    with pytest.raises(DataError, match="Not every year reaches the level -12"):
        mortality.inverse_surface(japan, [-12, -3])
    with pytest.raises(DataError, match="no level of mortality in common"):
        mortality.fit_horizontal_shift(japan.select(ages=(70, 75)))
    with pytest.raises(DataError, match="describe adults"):
        mortality.fit_horizontal_shift(japan.select(ages=(0, 20)))
    with pytest.raises(DataError, match="lower half_width"):
        mortality.improvement_rate(japan, half_width=30)
