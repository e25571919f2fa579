"""Factors, intervals and cross-validation, against other libraries and known structures."""

import numpy as np
import pytest
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from statsmodels.multivariate.factor import Factor

from neurotide.configs.study import Boruta, Pls, Svm
from neurotide.errors import InputError
from neurotide.offline.statistics import classification, factors
from neurotide.offline.statistics.pls import bias_corrected_interval, pls_analysis
from neurotide.offline.statistics.sum_score import held_out_scores, stratified_folds

PATTERN = np.kron(np.eye(2), [[0.8], [0.7], [0.6], [0.75]]) * [1, 0.9]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def two_factors(rng, people, correlation):
    latent = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], people)
    unique = np.sqrt(1 - (PATTERN**2).sum(axis=1))
    return latent @ PATTERN.T + unique * rng.standard_normal((people, 8))


def test_general_factor_of_the_published_correlations(rng):
    """Dreszer et al. 2020, table 1: an eigenvalue of 3.71, and the tests' loadings."""
    matrix = np.eye(6)
    matrix[np.tril_indices(6, -1)] = [
        0.509, 0.646, 0.517, 0.544, 0.481, 0.540, 0.437, 0.460, 0.527, 0.504,
        0.648, 0.570, 0.611, 0.553, 0.545,
    ]  # fmt: skip
    white = PCA(whiten=True).fit_transform(rng.standard_normal((119, 6)))
    tests = white @ np.linalg.cholesky(matrix + matrix.T - np.eye(6)).T
    model = factors.general_factor(tests)
    assert model.eigenvalues[0] == pytest.approx(3.71, abs=0.005)
    published = [0.809, 0.746, 0.820, 0.766, 0.729, 0.839]
    np.testing.assert_allclose(model.loadings[:, 0], published, atol=0.002)
    assert model.scores(tests).std(ddof=1) == pytest.approx(1)


def test_bartlett_scores_are_weighted_least_squares(rng):
    tests = two_factors(rng, 200, 0.2)
    model = factors.varimax_components(tests)
    assert (np.abs(model.loadings) > 0.5).tolist() == (PATTERN > 0).tolist()
    noise = np.sqrt(1 - (model.loadings**2).sum(axis=1, keepdims=True))
    expected = np.linalg.lstsq(model.loadings / noise, stats.zscore(tests, ddof=1).T / noise)[0]
    np.testing.assert_allclose(model.scores(tests), expected.T, atol=1e-9)


def test_varimax_finds_the_best_angle_even_from_a_stationary_start():
    loadings = np.array([[0.7, 0.5], [0.7, 0.5], [0.7, -0.5], [0.7, -0.5]])
    rotated = np.sort(np.abs(factors.varimax(loadings)), axis=1)
    np.testing.assert_allclose(rotated, [[0.2 / 2**0.5, 1.2 / 2**0.5]] * 4, atol=1e-4)


def test_minres_is_where_iterated_principal_axes_converge(rng):
    x = two_factors(rng, 150, 0.3)
    theirs = np.real(Factor(x, 2, method="pa").fit(maxiter=500, tol=1e-10).loadings)
    np.testing.assert_allclose(np.abs(factors.minres(x, 2)), np.abs(theirs), atol=1e-4)


def test_promax_recovers_correlated_factors(rng):
    x = two_factors(rng, 5000, 0.4)
    assert factors.parallel_analysis(x, 19, rng)[0] == 2
    loadings = factors.minres(x, 2)
    pattern, between = factors.promax(loadings)
    np.testing.assert_allclose(pattern, PATTERN, atol=0.04)
    assert between[0, 1] == pytest.approx(0.4, abs=0.04)
    np.testing.assert_allclose(pattern @ between @ pattern.T, loadings @ loadings.T, atol=1e-9)


def test_parallel_analysis_finds_no_factor_in_noise(rng):
    assert factors.parallel_analysis(rng.standard_normal((30, 100)), 50, rng)[0] == 0


def test_bias_correction_undoes_a_known_shift():
    """Resamples from N(0.5, 1) around an estimate of 0 mean a bias of 0.5, to be taken off."""
    resampled = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000, 0.5)[:, None]
    bounds = np.ravel(bias_corrected_interval(np.zeros(1), resampled))
    np.testing.assert_allclose(bounds, [-0.5 - 1.96, -0.5 + 1.96], atol=0.01)


def test_pls_fits_noise_but_does_not_claim_to_predict_it(rng):
    settings = Pls(features="*", bootstraps=99, permutations=99)
    result = pls_analysis(rng.standard_normal((30, 45)), rng.standard_normal(30), settings, rng)
    assert result.explained[result.components] > 0.5
    assert result.q2 < 0.1
    assert result.p > 0.05


@pytest.mark.parametrize("people", [10, 13, 144])
def test_stratified_folds_work_at_any_size(rng, people):
    y = rng.integers(0, 5, people).astype(float)
    folds = stratified_folds(y, 10, rng)
    assert np.ptp(np.bincount(folds, minlength=10)) <= 1
    if people > 100:
        assert np.ptp([y[folds == fold].mean() for fold in range(10)]) < 0.5


def test_nothing_of_a_test_fold_reaches_its_sum_score(rng):
    x, confounds, folds = (
        rng.standard_normal((30, 40)),
        rng.standard_normal((30, 1)),
        np.arange(30) % 3,
    )
    y = x[:, 0] + rng.standard_normal(30)
    before, _ = held_out_scores(x, y, confounds, folds, 0.05)
    y[folds == 0], x[3], confounds[3] = 99, 99, 99
    after, _ = held_out_scores(x, y, confounds, folds, 0.05)
    assert before[0] == pytest.approx(after[0])
    assert before[0] != 0


def test_the_svm_is_scikit_learns_on_standardised_features(rng):
    x, test = rng.normal(5, [1, 10, 100], (21, 3)), rng.normal(5, 3, (5, 3))
    high = x[:, 0] + rng.standard_normal(21) > 5.3
    model = make_pipeline(StandardScaler(), SVC(kernel="linear", C=0.1, class_weight="balanced"))
    expected = model.fit(x, high).decision_function(test) / np.linalg.norm(model[-1].coef_)
    np.testing.assert_allclose(classification._decide(x, high, test, [0.1])[0], expected)


def test_c_is_chosen_by_f1_in_the_training_part(rng):
    """The classes differ across two features that nearly agree, which only a large C can see."""
    shared, high = 10 * rng.standard_normal(40), np.arange(40) % 2 == 0
    x = np.column_stack([shared + high, shared - high])
    settings = Svm(features="*", costs=(1000, 0.001), folds=2)
    decision, costs = classification._nested(x, high, settings, rng)
    assert costs == [1000, 1000]
    assert ((decision > 0) == high).all()


def test_median_split_with_ties():
    assert classification.median_split(np.array([1] * 4 + [2] * 5 + [3.0])).sum() == 6
    with pytest.raises(InputError, match="each side of the median"):
        classification.median_split(np.array([1] * 9 + [2.0]))


def test_boruta_confirms_the_feature_that_matters(rng):
    x = rng.standard_normal((60, 4))
    settings = Boruta(features="*", trees=10, iterations=12)
    verdicts, history = classification.boruta_analysis(x, x[:, 2] > 0, settings, 0)
    assert [verdict == "confirmed" for verdict in verdicts] == [False, False, True, False]
    assert np.nanmedian(history, axis=0).argmax() == 2
