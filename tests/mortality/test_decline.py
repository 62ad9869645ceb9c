from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import poisson

from demoglib import DataError, DataWarning, mortality
from demoglib.lifetable import MortalitySurface


def pattern(x):
    return 1 + np.sin(x / 20) / 2


def lee_carter(x, t):
    return -10 + 0.09 * x - 0.02 * pattern(x) * (t + np.sin(t))


def with_counts(surface, exposure):
    exposures = surface.rates * 0 + exposure
    return replace(surface, deaths=surface.rates * exposures, exposures=exposures)


def test_proportional_hazard_recovers_its_surface(build):
    surface = build(lambda x, t: -10 + 0.09 * x + np.cos(x) / 9 - 0.02 * t)
    fit = mortality.fit_proportional_hazard(surface)
    assert_allclose(fit.fitted.rates, surface.rates)
    assert_allclose(fit.params["k"], -0.02 * (surface.years - surface.years.mean()), atol=1e-12)
    assert_allclose(fit.forecast(2020).central.rates[2020], surface.rates[1970] / np.e)


@pytest.mark.parametrize("method", ["svd", "poisson"])
def test_lee_carter_recovers_its_parameters(build, method):
    surface = with_counts(build(lee_carter), 1e4)
    fit = mortality.fit_lee_carter(surface, method)
    b, t = pattern(surface.ages + 0.5), surface.years - 1970.0
    k = -0.02 * b.sum() * (t + np.sin(t))
    assert_allclose(fit.params["b"], b / b.sum(), rtol=1e-6)
    assert_allclose(fit.params["k"], k - k.mean(), rtol=1e-6)
    assert_allclose(fit.fitted.rates, surface.rates, rtol=1e-6)


@pytest.mark.parametrize("method", ["svd", "poisson"])
def test_a_second_component_takes_what_the_first_cannot(build, method):
    surface = with_counts(build(lambda x, t: lee_carter(x, t) + np.cos(x / 9) * np.cos(t) / 9), 1e4)
    assert mortality.fit_lee_carter(surface, method).rmse() > 0.02
    fit = mortality.fit_lee_carter(surface, method, components=2)
    assert fit.rmse() < 1e-6
    assert list(fit.forecast(2005).index) == ["k", "k2"]


def test_in_ishiis_normalisation_b_is_the_yearly_change(build):
    surface = build(lee_carter)
    fit = mortality.fit_lee_carter(surface, normalisation="ishii")
    assert fit.params["k"][2000] - fit.params["k"][1970] == pytest.approx(30)
    assert_allclose(fit.params["b"], np.log(surface.rates[2000] / surface.rates[1970]) / 30)


def test_baseline_counts_calendar_years_not_columns(japan):
    fit = mortality.fit_lee_carter(japan, baseline_years=10)
    assert_allclose(fit.params["a"], np.log(japan.rates[[2005, 2010]]).mean(axis=1))
    assert fit.params["k"][[2005, 2010]].sum() == pytest.approx(0, abs=1e-9)


def test_k_can_match_life_expectancy_or_deaths(japan, denmark):
    fit = mortality.fit_lee_carter(japan, match="e0")
    assert_allclose(fit.fitted.life_expectancy(), japan.life_expectancy(), atol=1e-6)
    assert fit.params["k"].sum() == pytest.approx(0, abs=1e-8)
    adults = denmark.select(ages=(30, 97))
    fit = mortality.fit_lee_carter(adults, match="deaths")
    assert_allclose((fit.fitted.rates * adults.exposures).sum(), adults.deaths.sum())


def test_poisson_fit_agrees_with_a_general_optimiser():
    deaths = np.array([[9.0, 4, 0, 1], [30, 22, 25, 11], [80, 75, 60, 66]])
    frame = pd.DataFrame(deaths, [60, 61, 62], [2000, 2001, 2005, 2006])
    fit = mortality.fit_lee_carter(MortalitySurface.from_counts(frame, frame * 0 + 900), "poisson")

    def loss(p):
        return -poisson.logpmf(deaths, 900 * np.exp(p[:3, None] + np.outer(p[3:6], p[6:]))).sum()

    best = minimize(loss, [-5, -4, -3, 1, 1, 1, 0.3, 0.1, -0.1, -0.3])
    saturated = poisson.logpmf(deaths, deaths).sum()
    assert fit.deviance == pytest.approx(2 * (saturated + best.fun), abs=1e-6)


def test_poisson_takes_zeros_and_skips_cells_without_exposure(build, denmark):
    assert np.isfinite(mortality.fit_lee_carter(denmark, "poisson").residuals).all(axis=None)
    whole = with_counts(build(lee_carter), 1e4)
    exposures = whole.exposures.copy()
    exposures.loc[40, 1983] = 0
    surface = MortalitySurface.from_counts(whole.rates * exposures, exposures)
    with pytest.warns(DataWarning, match="age 40 in 1983"):
        fit = mortality.fit_lee_carter(surface, "poisson")
    assert_allclose(fit.fitted.rates, whole.rates, rtol=1e-6)


@pytest.mark.parametrize("components", [1, 2])
def test_poisson_likelihood_and_aic(denmark, components):
    """The free parameters are as many as the directions in which they can move the log rates."""
    old = denmark.select(ages=(70, 79), years=(2000, 2007))
    fit = mortality.fit_lee_carter(old, "poisson", components=components)
    height = poisson.logpmf(old.deaths, old.exposures * fit.fitted.rates).sum()
    by_age, by_year = np.eye(10), np.eye(8)
    slopes = [np.kron(by_age, np.ones(8))]
    for suffix in ("", "2")[:components]:
        b, k = fit.params[f"b{suffix}"].to_numpy(), fit.params[f"k{suffix}"].to_numpy()
        slopes += [np.kron(by_age, k), np.kron(b, by_year)]
    free = np.linalg.matrix_rank(np.vstack(slopes))
    assert (fit.log_likelihood, fit.aic) == pytest.approx((height, 2 * free - 2 * height), 1e-10)


def test_poisson_names_an_age_without_deaths(denmark):
    deaths = denmark.deaths.copy()
    deaths.loc[7] = 0
    with pytest.raises(DataError, match=r"Age 7 has deaths in fewer.*select"):
        mortality.fit_lee_carter(MortalitySurface.from_counts(deaths, denmark.exposures), "poisson")


def test_no_change_holds_the_last_rates(japan):
    forecast = mortality.fit_no_change(japan).forecast(2030)
    assert_allclose(forecast.central.rates[2030], japan.rates[2010])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ols"}, "method must be one of"),
        ({"method": "poisson"}, "need deaths and exposures"),
        ({"match": "deaths"}, "need deaths and exposures"),
        ({"match": "e65"}, "match must be one of"),
        ({"components": 9}, "at most 8 components"),
        ({"components": 1.5}, "whole number"),
        ({"baseline_years": 0}, "baseline_years"),
        ({"normalisation": "none"}, "normalisation must be one of"),
    ],
)
def test_bad_options_are_named(japan, options, message):
    with pytest.raises(DataError, match=message):
        mortality.fit_lee_carter(japan, **options)
