"""Read the four tables with NumPy and h5py alone, as a model for a reader in another language.

`docs/file-format.md` describes the datasets, and gives the accuracy of these functions.
"""

import h5py
import numpy as np

OVERSHOOT = 0.5825971579  # ρ, a Gaussian walk's mean overshoot of a far bound, in steps.


def datasets(path):
    """Return a file's datasets by name."""
    with h5py.File(path) as file:
        return {name: file[name][()].astype(float) for name in file}


def along(axis, values, at):
    """Interpolate along the first index of the values, through the six nearest nodes."""
    near = np.clip(np.searchsorted(axis, at) - 3, 0, len(axis) - 6) + np.arange(6)
    weights = [
        np.prod([(at - axis[k]) / (axis[j] - axis[k]) for k in near if k != j]) for j in near
    ]
    return np.tensordot(weights, values[near], 1)


def read(table, w, s):
    """Return the upper bound and the premium, from the undiscounted or the discounted table."""
    row, is_discounted = np.clip(s, table["s"][0], table["s"][-1]), "tail" in table
    k = (s / row) ** (0.5 if s > row else 1 if is_discounted else 2)

    def on_row(values):
        return along(np.log(table["s"]), np.log(values), np.log(row))

    b, columns = k * np.exp(on_row(table["boundary"])), table["z"]
    if is_discounted and w < 0:
        z = -w / (k * np.exp(on_row(table["tail_reach"])))
        return b, k * np.exp(along(columns, on_row(table["tail"]), z)) if z < 1 else 0.0
    z, shape = min(abs(w) / b, 1), on_row(table["premium"][:, :-1] / (1 - columns[:-1]) ** 2)
    return b, k * (1 - z) ** 2 * np.exp(along(columns[:-1], shape, z))


def read_fallback(table, w, s, M):
    """Return the lower bound, the upper bound and the premium, from the fallback table."""
    T, epsilon, layers = M / (1 + M) ** (1 / 3), M ** (-2 / 3), table["epsilon"]
    row = np.clip(s, 1e-4 * T, 2e9 * (1 + M) ** (2 / 3))
    k = np.sqrt(T) * (s / row) ** (0.5 if s > row else 2)

    def on_row(values):
        if epsilon < layers[1]:
            layer = np.log(values[0]) + np.log(values[1] / values[0]) * epsilon / layers[1]
        else:
            layer = along(np.log(layers[1:]), np.log(values[1:]), np.log(epsilon))
        return along(np.arcsinh(table["x"] / 3), layer, np.arcsinh(np.log(row / T) / 3))

    bounds, side, columns = k * np.exp(on_row(table["bounds"])), int(w >= 0), table["z"][:-1]
    z = min(abs(w) / bounds[side], 1)
    shape = on_row(table["premium"][:, :, side, :-1] / (1 - columns) ** 2)
    return -bounds[0], bounds[1], k * (1 - z) ** 2 * np.exp(along(columns, shape, z))


def read_whole(tables, x, n, loss, rate):
    """Return the bound on the side of x and the premium, for whole samples with σ = 1.

    `tables` has the datasets of all four by name, and x is the mean less the origin.
    """
    table, a, d = tables["whole_samples"], np.exp(-rate), (n * (n + 1)) ** -0.5
    side, sign, unit = (1, 1, a * d) if x >= 0 else (0, -1, d)
    p, y = loss / (a * d), abs(x) / unit
    if p * np.sqrt(2 * np.pi) >= 1:
        return 0.0, 0.0
    place = coordinates(n, p, rate)
    if p > 0:
        f = a * at(table["plain_bound"], place[:2]) + at(table["bounds"][side], place)
    else:
        f = at(table["open_bound"], place)

    def factor(share):
        """Return a·d·exp(g), at a share of the way from the origin to the bound."""
        position = 0.5 + np.log((share + 0.3) / (1.3 - share)) / np.log(13 / 3) / 2
        g = table["premium" if p > 0 else "open_premium"][side]
        return a * d * np.exp(at(g, (*place, position)))

    if p == 0 and x < 0:  # An open region is stored down to a distance `reach`.
        area, pull = 28 * (n + 1), np.sqrt(2 * rate) / d
        reach = ((area / (np.sqrt(pull**2 + area) + pull)) ** 4 + 28**2) ** 0.25
        return -np.inf, factor(min(y / reach, 1)) * reference(tables, -y, n, p, 1 - a)[1]
    B = reference(tables, sign, n, p, 1 - a)[0]
    b = B**2 / (B + OVERSHOOT) * (1 - 2 * np.pi * p**2) * np.exp(f)
    y = min(y, b)
    P = reference(tables, sign * y * B / (b + OVERSHOOT), n, p, 1 - a)[1]
    return sign * unit * b, factor(y / b) * P * (1 - (OVERSHOOT / (b - y + OVERSHOOT)) ** 2)


def coordinates(n, p, rate):
    """Return a problem's place along the axes (t, n, rate), or (n, rate) if p = 0, from 0 to 1."""
    n = np.clip(n, 1e-7, 1e7)
    along_n = 0.5 + np.arcsinh(np.log(n) / 2) / np.arcsinh(np.log(1e7) / 2) / 2
    if p == 0:
        own, most = np.sqrt(1 + np.log([20 / rate, 4e10 * (n + 1)])) - 1
        return along_n, 1 - own / most
    t, rival = -np.log(p * np.sqrt(2 * np.pi)), p * (p + (n + 1) ** -0.5) / 5
    along_t = (np.log1p(t / 0.2) + t / 7) / (np.log1p(31 / 0.2) + 31 / 7)
    weak = np.log1p((1 - np.exp(-rate)) / rival) / np.log1p((1 - np.exp(-20)) / rival)
    strong = (np.sqrt(rate + 0.05) - np.sqrt(0.05)) / (np.sqrt(20.05) - np.sqrt(0.05))
    return along_t, along_n, (weak + strong) / 2


def at(values, place):
    """Interpolate along the first axes of the values, whose nodes are uniform from 0 to 1."""
    for coordinate in place:
        values = along(np.linspace(0, 1, len(values)), values, np.clip(coordinate, 0, 1))
    return values


def reference(tables, y, n, p, rate):
    """Return the reference diffusion's bound on the side of y, as a distance, and its premium."""
    if rate == 0:
        time = ((n + 1) / p) ** (2 / 3)
        return p * time * np.array(read(tables["undiscounted"], y / (p * time), time / (n + 1)))
    unit, s = (n + 1) * np.sqrt(rate), 1 / (rate * (n + 1))
    if p == 0:
        return unit * np.array(read(tables["discounted"], y / unit, s))
    lower, upper, premium = read_fallback(tables["fallback"], y / unit, s, p / rate / unit)
    return unit * np.array([upper if y >= 0 else -lower, premium])


if __name__ == "__main__":
    names = "undiscounted", "discounted", "fallback", "whole_samples"
    tables = {name: datasets(f"tables/{name}.h5") for name in names}
    print(np.round(read(tables["undiscounted"], w=-1.5, s=10), 6))
    print(np.round(read_fallback(tables["fallback"], w=0.1, s=2, M=0.5), 5))
    print(np.round(read_whole(tables, x=-0.1, n=2, loss=0.001, rate=0.01), 4))
