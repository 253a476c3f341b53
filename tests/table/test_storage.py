import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import freeboundary as fb

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def path(tmp_path):
    return shutil.copy(DATA / "format-1-discounted.h5", tmp_path / "table.h5")


@pytest.mark.parametrize("problem", ["undiscounted", "discounted"])
def test_format_1_opens_whole(problem):
    # The fixtures were saved by fb.solve(problem, accuracy="fast"), and must never be rewritten.
    old, new = fb.load(DATA / f"format-1-{problem}.h5"), fb.load(problem)
    assert (old.info.problem, old.info.accuracy) == (problem, "fast")
    for name in ("value", "premium", "expected_samples", "pcs"):
        assert getattr(old, name)(-0.3, 7) == pytest.approx(getattr(new, name)(-0.3, 7), rel=1e-4)


def test_round_trip(table, tmp_path):
    table.save(tmp_path / "é x.h5")
    copy = fb.load(tmp_path / "é x.h5")
    assert (copy.info, copy.value(-1, 5), copy.pcs(0, 5)) == (
        table.info,
        table.value(-1, 5),
        table.pcs(0, 5),
    )
    assert (tmp_path / "é x.h5").stat().st_size < 2e6
    with h5py.File(tmp_path / "é x.h5") as file:
        assert all(data.fletcher32 and data.dtype == "f8" for data in file.values())
        assert [axis[0].name for axis in file["premium"].dims] == ["/s", "/z"]


def replace(name, make):
    def change(file):
        data = file[name][()]
        del file[name]
        make(file, name, data)

    return change


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda f: f.attrs.modify("format_version", 2), "newer"),
        (lambda f: f.attrs.pop("format"), "not a freeboundary table"),
        (lambda f: f.attrs.pop("tolerance_value"), "tolerances"),
        (replace("tail", lambda *_: None), "'tail' is missing"),
        (replace("tail", lambda f, k, x: f.update({k: h5py.ExternalLink("other.h5", k)})), "link"),
        (replace("tail", lambda f, k, x: f.update({k: x[1:]})), "wrong shape"),
        (replace("tail", lambda f, k, x: f.update({k: x * np.nan})), "NaN"),
        (replace("boundary", lambda f, k, x: f.update({k: -x})), "not positive"),
        (replace("s", lambda f, k, x: f.create_dataset(k, (10**11,), "f8", chunks=(9,))), "limit"),
    ],
)
def test_bad_contents_are_named(path, change, cause):
    with h5py.File(path, "r+") as file:
        change(file)
    with pytest.raises(fb.TableError, match=rf"table\.h5.*{cause}"):
        fb.load(path)


def test_damage_is_refused_or_harmless(path):
    whole, original = path.read_bytes(), fb.load(path)
    rng, refused = np.random.default_rng(0), 0
    for at in [*rng.integers(0, 3000, 30), *rng.integers(0, len(whole), 30)]:
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :])
        try:
            loaded = fb.load(path)
        except fb.TableError:
            refused += 1
        else:
            assert loaded.info == original.info
            np.testing.assert_equal(vars(loaded._grids), vars(original._grids))
    assert refused > 30


@pytest.mark.parametrize("size", [0, 100, 50_000])
def test_truncated(path, size):
    os.truncate(path, size)
    with pytest.raises(fb.TableError, match="damaged"):
        fb.load(path)


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    def full(_):
        raise OSError("No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        fb.load("undiscounted").save(path)
    assert path.read_bytes() == before and os.listdir(path.parent) == [path.name]


def test_reading_takes_no_lock(path):
    fcntl = pytest.importorskip("fcntl")
    with open(path) as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert fb.load(path).info.problem == "discounted"


def test_replacing_a_file_keeps_its_mode(table, tmp_path):
    path = tmp_path / "table.h5"
    path.touch()
    path.chmod(0o640)
    table.save(path)
    assert path.stat().st_mode & 0o777 == 0o640 and path.stat().st_size < 2e6


def test_numbers_that_xarray_has_made_arrays(table, tmp_path):
    table.save(tmp_path / "table.h5")
    with h5py.File(tmp_path / "table.h5", "r+") as file:
        for name, value in list(file.attrs.items()):
            file.attrs[name] = value.decode() if isinstance(value, bytes) else [value]
    assert fb.load(tmp_path / "table.h5").info == table.info


@pytest.mark.parametrize("column", [1, -2])
def test_the_samples_must_be_positive_next_to_either_edge(column, tmp_path):
    path = shutil.copy(DATA / "format-1-undiscounted.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file["samples"][3, column] = 0
    with pytest.raises(fb.TableError, match=r"'samples'.*not positive"):
        fb.load(path)


@pytest.mark.parametrize("name", ["missing.h5", "missing/table"])
def test_a_missing_file_is_not_taken_for_a_mistyped_name(name):
    with pytest.raises(fb.TableError, match="no such file"):
        fb.load(name)
