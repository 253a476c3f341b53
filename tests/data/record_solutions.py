"""Write the fixtures of the solution format. Run it once for each new version of the format."""

from pathlib import Path

import numpy as np

import freeboundary as fb
from freeboundary._custom.file import FORMAT_VERSION


def reward(x, t):
    return np.maximum(x, 0)


if __name__ == "__main__":
    small = {"x_range": (-0.5, 0.5), "t_range": (1, 2)}
    looks = {"x_range": (-500, 500), "t_range": (10, 110), "looks": [30, 50, 70, 90]}
    for suffix, sigma, terms in ("", 1, small), ("-looks", 2000, looks):
        problem = fb.DiffusionProblem(fb.processes.PosteriorMean(sigma), reward, cost=1, **terms)
        path = Path(__file__).with_name(f"solution-{FORMAT_VERSION}{suffix}.h5")
        fb.solve(problem, accuracy="fast").save(path)
