"""The paper's system (21), written out here in NumPy and solved whole."""

import numpy as np
import pytest
import scipy.optimize

from arlequin_dolfinx import homogenize

N = 12  # fine squares along a side of (−2, 2)²


def triangles(half, n):
    x = np.linspace(-half, half, n + 1)
    nodes = np.array([(a, b) for a in x for b in x])
    first = np.arange(len(nodes)).reshape(n + 1, n + 1)[:-1, :-1].reshape(-1, 1)
    return nodes, (first + np.array([0, n + 1, n + 2, 0, 1, n + 2])).reshape(-1, 3)


def p1(nodes, cells, weight):
    """∫ weight ∇u · ∇v and ∫ weight u v."""
    stiffness, mass = np.zeros((2, len(nodes), len(nodes)))
    for cell, w in zip(cells, weight, strict=True):
        affine = np.column_stack([np.ones(3), nodes[cell]])
        gradients, area = np.linalg.inv(affine)[1:], abs(np.linalg.det(affine)) / 2
        stiffness[np.ix_(cell, cell)] += w * area * gradients.T @ gradients
        mass[np.ix_(cell, cell)] += w * area / 12 * (1 + np.eye(3))
    return stiffness, mass


def test_the_condensed_ensemble_equals_the_full_system():
    pictures = list(np.random.default_rng(0).integers(0, 2, (3, N, N)))
    (x, fine), (y, coarse) = triangles(2, N), triangles(4, 8)
    r, big_r = abs(x[fine].mean(axis=1)).max(axis=1), abs(y[coarse].mean(axis=1)).max(axis=1)
    alpha_2, alpha_1 = np.where(r > 1, 0.5, 1), np.select([big_r > 2, big_r > 1], [1, 0.5])
    s, t = (x[:, None] - y).transpose(2, 0, 1)
    hats = np.maximum(1 - np.max([abs(s), abs(t), abs(s - t)], axis=0), 0)
    ring = (abs(y).max(axis=1) >= 1) & (abs(y).max(axis=1) <= 2)
    c = sum(p1(x, fine, r > 1))
    loads = np.column_stack([c @ hats[:, ring], p1(x, fine, alpha_2)[0] @ x[:, 0]])
    free = (abs(y[:, 0]) < 4) & (abs(y).max(axis=1) >= 1)
    a_bar, gram = p1(y, coarse, alpha_1)[0], p1(y, coarse, big_r > 1)[0][np.ix_(free, free)]
    a_eps = [p1(x, fine, alpha_2 * np.repeat(1 + 8 * p[::-1].T.ravel(), 2))[0] for p in pictures]

    b, stacked = (hats.T @ loads)[free], np.vstack([loads] * 3) / 3
    w, u = slice(free.sum()), slice(free.sum(), -loads.shape[1])
    psi, size = slice(u.stop, None), free.sum() + len(stacked) + loads.shape[1]
    whole, right = np.zeros((size, size)), np.zeros(size)
    whole[u, u] = scipy.linalg.block_diag(*a_eps) / 3
    whole[w, psi], whole[psi, w], whole[u, psi], whole[psi, u] = b, b.T, -stacked, -stacked.T
    right[psi] = -loads.T @ x[:, 0]

    def misfit(k):
        whole[w, w], right[w] = k * a_bar[np.ix_(free, free)], -k * (a_bar @ y[:, 0])[free]
        departure = np.linalg.lstsq(whole, right)[0][w]  # each u has a constant of mean zero free
        return departure @ gram @ departure

    best = scipy.optimize.minimize_scalar(misfit, bracket=(3, 4), tol=1e-7)
    result = homogenize(pictures, phases={0: 1, 1: 9}, settings={"preset": "paper"})
    assert result.tensor[0, 0] == pytest.approx(best.x, rel=1e-6)
    assert result.history["primal"][-1]["misfit"] == pytest.approx(best.fun, rel=1e-8)
