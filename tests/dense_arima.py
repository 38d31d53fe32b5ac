"""ARIMA models straight from their definition, with dense matrices, and a source of random ones."""

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import convolution_matrix, toeplitz
from scipy.signal import lfilter
from scipy.stats import multivariate_normal
from statsmodels.tsa.arima_process import arma_acovf

from skhp._numerics import arima


@st.composite
def models(draw):
    """Models with up to two regular terms and one seasonal term of each kind."""
    p, d, q = (draw(st.integers(0, 2)) for _ in range(3))
    seasonal = *(draw(st.integers(0, 1)) for _ in range(3)), draw(st.sampled_from([2, 4, 7]))
    small = st.integers(-45, 45).map(lambda k: k / 100)
    sizes = {"ar": p, "ma": q, "sar": seasonal[0], "sma": seasonal[2]}
    params = {name: [draw(small) for _ in range(size)] for name, size in sizes.items()}
    return arima.describe((p, d, q), seasonal, params | {"drift": draw(small) / 10})


def simulate(model, rows, seed=0):
    ar, ma = arima.polynomials(model)
    w = lfilter(ma, ar, np.random.default_rng(seed).normal(size=rows + 200))[200:]
    return 10 + lfilter([1], arima.differences(model), w + model.drift)


def _system(model, rows):
    difference = convolution_matrix(arima.differences(model), rows, "valid")
    return difference, toeplitz(arma_acovf(*arima.polynomials(model), nobs=len(difference)))


def fill(y, model):
    """Give the missing values their mean, which is where the differences are likeliest."""
    (difference, cov), missing = _system(model, len(y)), np.isnan(y)
    white = np.linalg.inv(np.linalg.cholesky(cov))
    out = np.where(missing, 0, y)
    rest = white @ (model.drift - difference @ out)
    out[missing] = np.linalg.lstsq(white @ difference[:, missing], rest)[0]
    return out


def loglik(y, model):
    """The density of the later values, given the first d + sD, which must be observed."""
    difference, cov = _system(model, len(y))
    first = len(y) - len(difference)
    undo, seen = np.linalg.inv(difference[:, first:]), ~np.isnan(y[first:])
    mean = undo @ (model.drift - difference[:, :first] @ y[:first])
    root = np.linalg.qr((undo @ np.linalg.cholesky(model.sigma2 * cov))[seen].T, mode="r").T
    errors = np.linalg.solve(root, (y[first:] - mean)[seen])
    return multivariate_normal(np.zeros(len(root))).logpdf(errors) - np.linalg.slogdet(root)[1]
