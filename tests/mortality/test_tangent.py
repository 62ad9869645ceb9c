import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, log_expit

from demoglib import DataError, mortality


def log_forecast(fit):
    return np.log(fit.forecast(2060).central.rates)


def test_a_blend_past_the_last_age_is_lee_carter(japan):
    blend, decline = (
        mortality.fit_tangent_field(japan, blend=(120, 130)),
        mortality.fit_lee_carter(japan),
    )
    assert_allclose(blend.fitted.rates, decline.fitted.rates)
    assert_allclose(log_forecast(blend), log_forecast(decline))


def test_a_blend_before_the_first_age_is_linear_difference(japan):
    adults = japan.select(ages=(25, 110))
    blend, shift = (
        mortality.fit_tangent_field(adults, blend=(0, 25)),
        mortality.fit_linear_difference(adults),
    )
    for ours, theirs in [
        (np.log(blend.fitted.rates), np.log(shift.fitted.rates)),
        (log_forecast(blend), log_forecast(shift)),
    ]:
        # The blend interpolates once more, which rounds off the kinks of the oldest ages.
        assert (ours - theirs).loc[:100].abs().max(axis=None) < 0.02
        assert (ours - theirs).abs().mean(axis=None) < 0.002


def test_the_default_is_lee_carter_when_young_and_a_shift_when_old(japan):
    blend = log_forecast(mortality.fit_tangent_field(japan))
    assert_allclose(blend.loc[:39], log_forecast(mortality.fit_lee_carter(japan)).loc[:39])
    shift = log_forecast(mortality.fit_linear_difference(japan))
    assert_allclose(blend.loc[85:105], shift.loc[85:105], atol=0.005)


def test_a_surface_that_obeys_both_fields_is_recovered(build):
    def log_rate(x, t):
        childhood = np.maximum(25 - x, 0) / 25
        return -10 + 0.09 * x + 4 * childhood**3 - (0.03 - 0.0002 * x + 0.02 * childhood) * t

    fit = mortality.fit_tangent_field(build(log_rate, range(111)))
    assert fit.residuals.loc[:100].abs().max(axis=None) < 1e-6


def test_a_decline_that_is_no_shift_and_a_shift_that_is_no_decline_are_both_recovered(build):
    def log_rate(x, t):
        logistic = log_expit((0.11 + 0.0005 * t) * (x - 100 - 0.2 * t))
        hump = -7 + np.sin(x / 8) - (0.03 + 0.02 * np.cos(x / 5)) * t
        return np.where(x < 50, hump, logistic)

    surface = build(log_rate, range(111))
    fit = mortality.fit_tangent_field(surface, blend=(50, 65), from_age=50)
    assert fit.rmse((0, 49)) < 0.01  # not exact, since the old have a say in k
    assert fit.rmse((50, 100)) < 0.002
    assert mortality.fit_lee_carter(surface).rmse((70, 100)) > 4 * fit.rmse((70, 100))
    assert mortality.fit_linear_difference(surface).rmse((25, 49)) > 0.1


def test_a_surface_moved_by_unlike_fields_is_recovered_roughly(build):
    z = np.arange(-30, 150, 0.01)
    w, childhood = np.interp(z, [40, 70], [0, 1]), np.exp(-np.maximum(z, 0) / 15)
    last = np.log(expit(0.12 * (z - 105)) + 2e-4 + 0.003 * childhood**7)

    def log_rate(x, t):
        moved = [(z + w * 0.25 * h, last - (1 - w) * 0.02 * (1 + childhood) * h) for h in t - 30]
        return np.transpose([np.interp(x[:, 0], *points) for points in moved])

    fit = mortality.fit_tangent_field(build(log_rate, range(111)))
    assert fit.rmse((0, 39)) < 0.002
    assert fit.rmse((40, 100)) < 0.02  # of a change of about 0.8 in the log rate


def test_a_point_halfway_through_the_blend_takes_half_of_each_vector(build):
    fit = mortality.fit_tangent_field(
        build(lambda x, t: -11 + 0.1 * x - 0.02 * t), blend=(40.5, 70.5)
    )
    x, y = fit._move_points(np.array([fit.index.loc[2000], fit.index.loc[1990]]))
    point = np.flatnonzero(np.isclose(x[0], 55.5))[0]
    assert x[1, point] - x[0, point] == pytest.approx(-10 * 0.2 / 2)
    assert y[1, point] - y[0, point] == pytest.approx(10 * 0.02 / 2)


@pytest.mark.parametrize("blend", [(70, 40), (40,), (40, np.nan), (10, 60)])
def test_bad_blends_are_refused(japan, blend):
    with pytest.raises(DataError, match="blend"):
        mortality.fit_tangent_field(japan, blend=blend)
