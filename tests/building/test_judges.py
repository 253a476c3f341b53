"""`check` and `measure_approximation` on unusual inputs, and commands that could lose a file."""

import numpy as np
import pytest
from scipy import integrate

import freeboundary as fb


@pytest.mark.parametrize("s_range", [(1, 10), pytest.param((3e3, 4e3), marks=pytest.mark.slow)])
def test_a_sound_narrow_table_passes(s_range):
    assert fb.check(fb.solve("undiscounted", s_range=s_range)).passed


@pytest.mark.parametrize("width", [1e3, 1e12])
def test_a_rule_that_never_stops_loses_what_waiting_does(width):
    table = fb.load("discounted")

    def worth(w):
        return np.exp(1 / 2 - 1 - w * w / 2) / np.sqrt(2 * np.pi) * table.value(w, 1.0)

    lost = 1 - integrate.quad(worth, -9, 9, points=[0, 0.6])[0] / table.value(0, 2)
    found = fb.measure_approximation(lambda s: width * np.sqrt(s), "discounted", s_range=(1, 2))
    assert found.reward_lost[-1] == pytest.approx(lost, rel=0.01)


def test_a_rule_that_stops_at_once_loses_everything_and_none_loses_more():
    narrow = fb.measure_approximation(lambda s: 1e-9 * s, "discounted", s_range=(1, 2))
    wide = fb.measure_approximation(np.sqrt, "discounted", s_range=(1e-4, 1))
    assert narrow.reward_lost[-1] == pytest.approx(1, rel=1e-6) and 0.99 < wide.largest_loss <= 1


def test_a_loss_that_is_not_resolved_warns():
    with pytest.warns(fb.AccuracyWarning, match="resolved only to about"):
        fb.measure_approximation(lambda s: 2 + np.sin(9000 * s), "discounted", s_range=(5, 6))


def test_a_formula_for_the_value_is_refused():
    with pytest.raises(ValueError, match="takes a boundary"):
        fb.measure_approximation(fb.approximations.undiscounted_value, "undiscounted")


def test_the_inverse_of_a_staircase_stays_near_it():
    scheme = fb.Scheme(8, weights="equal", correction=None)
    table = fb.solve("undiscounted", scheme=scheme, s_range=(0.08997, 3))
    s = np.geomspace(0.2, 2.5, 300)
    np.testing.assert_allclose(table.inverse_boundary(table.boundary(s)), s, rtol=0.15)


def test_a_table_below_the_usual_range_is_validated_and_cannot_be_written_over(command, tmp_path):
    path = tmp_path / "tab.dat"
    fb.solve("discounted", accuracy="fast", s_range=(1e-6, 5e-5)).save(path)
    assert "s = 1e-06 to 5e-05" in command("validate", path).stdout
    saved = path.read_bytes()
    assert (
        "also read" in command("export", path, "--out", tmp_path / "." / "tab.dat", status=2).stderr
    )
    assert path.read_bytes() == saved


def test_build_replaces_both_files_or_neither(command, tmp_path):
    (tmp_path / "undiscounted.h5").write_bytes(b"old")
    (tmp_path / "discounted.h5").mkdir()
    command("build", "--accuracy", "fast", "--out", tmp_path, status=2)
    assert (tmp_path / "undiscounted.h5").read_bytes() == b"old"
    assert len(list(tmp_path.iterdir())) == 2


def test_building_for_several_alternatives_points_to_the_example():
    beliefs = fb.procedures.NormalBeliefs([0, 0], 1, 1)
    with pytest.raises(ValueError, match=r"value_bounds.*Whether to build"):
        fb.planning.build_decision(beliefs, 0, 1, build_cost=1)
