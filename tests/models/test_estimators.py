import numpy as np
import pytest
from scipy import stats
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.utils.estimator_checks import parametrize_with_checks

from neurotide.models.estimators import PLSRegressor, SumScoreRegressor
from neurotide.models.pls import (
    first_minimum,
    held_out_predictions,
    pls_path,
    randomisation_choice,
)


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    latent = rng.standard_normal((40, 2))
    x = latent @ rng.standard_normal((2, 12)) + 0.5 * rng.standard_normal((40, 12))
    y = 100 + latent @ [8, -5] + rng.standard_normal(40)
    return x * rng.uniform(0.01, 100, 12) + 1000, y


@parametrize_with_checks([PLSRegressor(), PLSRegressor("randomisation"), SumScoreRegressor()])
def test_scikit_learn_contract(estimator, check):
    check(estimator)


@pytest.mark.parametrize("components", [1, 3, 12])
def test_pls_agrees_with_scikit_learn(problem, components):
    x, y = problem
    ours, theirs = PLSRegressor(components).fit(x, y), PLSRegression(components).fit(x, y)
    np.testing.assert_allclose(ours.coef_, theirs.coef_[0], rtol=1e-7)
    np.testing.assert_allclose(x @ ours.coef_ + ours.intercept_, theirs.predict(x), rtol=1e-9)


def test_a_weighted_fit_is_a_fit_to_repeated_rows(problem):
    x, y = problem
    counts = np.random.default_rng(1).multinomial(40, np.full(40, 1 / 40), 3)
    coef, _ = pls_path(x, y, counts.astype(float), 3)
    for ours, repeats in zip(coef[:, -1], counts, strict=True):
        theirs = PLSRegression(3).fit(x.repeat(repeats, axis=0), y.repeat(repeats))
        np.testing.assert_allclose(ours, theirs.coef_[0], rtol=1e-7)


def test_held_out_predictions_are_leave_one_out(problem):
    x, y = problem
    expected = cross_val_predict(PLSRegression(2), x, y, cv=LeaveOneOut())
    np.testing.assert_allclose(held_out_predictions(x, y, np.arange(40), 2)[:, 2], expected)


def test_constant_and_repeated_features_do_no_harm(problem):
    x, y = problem
    wide = np.column_stack([x[:, 0], x[:, 0], np.full(40, 0.1)])
    model = PLSRegressor(3).fit(wide, y)
    assert model.coef_[2] == 0
    assert model.coef_[:2].sum() == pytest.approx(stats.linregress(x[:, 0], y).slope)


def test_first_minimum_stops_at_the_first_rise():
    assert first_minimum(np.array([[9.0, 5, 4, 4.5, 1]])) == 2
    assert first_minimum(np.array([[9.0, 5, 4, 3]])) == 3


def test_randomisation_keeps_the_smallest_model_that_is_no_worse():
    rng = np.random.default_rng(0)
    errors = rng.chisquare(1, (200, 1)) + np.array([3, 1, 0, 0]) + rng.normal(0, 0.1, (200, 4))
    errors[:, 3] -= errors[:, 3].mean() - errors[:, 2].mean() + 1e-3
    assert first_minimum(errors) == 3
    assert randomisation_choice(errors, rng) == 2


def test_groups_keep_copies_of_a_person_from_choosing_many_components():
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((12, 30)).repeat(5, axis=0), rng.standard_normal(12).repeat(5)
    model = PLSRegressor("randomisation")
    assert model.fit(x, y).n_components_ > 2
    assert model.fit(x, y, groups=np.arange(12).repeat(5)).n_components_ == 0


def test_sum_score_is_mean_positive_z_minus_mean_negative_z(problem):
    x, y = problem
    r, p = stats.pearsonr(x, y[:, None], axis=0)
    z = stats.zscore(x)
    score = z[:, (p < 0.05) & (r > 0)].mean(axis=1) - z[:, (p < 0.05) & (r < 0)].mean(axis=1)
    line = stats.linregress(score, y)
    model = SumScoreRegressor().fit(x, y)
    np.testing.assert_array_equal(model.signs_, np.sign(r) * (p < 0.05))
    np.testing.assert_allclose(model.predict(x), line.intercept + line.slope * score)


def test_sum_score_ignores_what_a_confound_explains():
    rng = np.random.default_rng(3)
    age, ability, *noise = np.linalg.qr(rng.standard_normal((200, 4)))[0].T * np.sqrt(200)
    x = np.column_stack([age, ability + age]) + 0.1 * np.transpose(noise)
    y = 2 * age + ability
    assert SumScoreRegressor().fit(x, y).signs_.tolist() == [1, 1]
    model = SumScoreRegressor().fit(x, y, confounds=age)
    assert model.signs_.tolist() == [0, 1]
    assert np.std(model.predict(x, confounds=age) - y) < 0.15


def test_sum_score_without_a_feature_predicts_the_mean(problem):
    x, y = problem
    np.testing.assert_allclose(SumScoreRegressor(1e-300).fit(x, y).predict(x), y.mean())
