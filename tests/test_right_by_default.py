"""Calls whose plain form once gave a wrong answer, or lost something, with no error."""

import subprocess
import sys

import jax
import numpy as np
import pytest
from scipy import stats

import freeboundary as fb
from freeboundary import procedures as pr
from tests.marks import enable_x64


@pytest.mark.parametrize("horizon", [None, 100])
def test_a_delayed_policy_needs_its_final_test(horizon):
    problem = fb.SamplingProblem(1, cost=1e-3, delay=10, horizon=horizon)
    with pytest.raises(ValueError, match="final="):
        problem.operating_characteristics(0, 1, bounds=lambda n: (-3 / n**0.5, 3 / n**0.5))


def test_a_reward_that_is_never_seen_to_vary_is_refused():
    def put(x, t):
        return (100 - x).clip(0) * (t == 0.3)

    price = fb.processes.GeometricBrownianMotion(0, 0.2)
    ranges = {"x_range": (90, 110), "t_range": (0, 1)}
    with pytest.raises(ValueError, match=r"looks.*x_range"):
        fb.solve(fb.DiffusionProblem(price, put, **ranges))
    found = fb.solve(fb.DiffusionProblem(price, put, **ranges, looks=[0.3, 1])).value(100, 0)
    assert found == pytest.approx(100 * (2 * stats.norm.cdf(0.1 * 0.3**0.5) - 1), rel=1e-6)


@pytest.mark.parametrize("other", [["--s-range", 1, 10], ["--grid", 40, 40], ["--nodes", 14]])
def test_a_folder_that_was_not_named_loses_no_table(command, tmp_path, monkeypatch, other):
    monkeypatch.chdir(tmp_path)
    build = "build", "discounted", "--accuracy", "fast", "--s-range", 1, 20
    command(*build), command(*build)
    before = (tmp_path / "tables" / "discounted.h5").read_bytes()
    assert "another recipe" in command(*build, *other, status=2).stderr
    assert (tmp_path / "tables" / "discounted.h5").read_bytes() == before
    command(*build, *other, "--out", "tables")


@pytest.mark.parametrize("gap", [3, 6.5, 15, 30])
@pytest.mark.parametrize("samples", [[0, 1], [1, 0], [1, 1], [5, 1]])
def test_the_value_of_a_stage_lies_in_the_far_tail(gap, samples):
    spread = np.sqrt(sum(x / (1 + x) for x in samples))
    z = gap * 0.5**0.5 / spread if gap > 10 else gap / spread
    exact = spread * (stats.norm.pdf(z) - z * stats.norm.sf(z))
    found = pr.stage_information(pr.NormalBeliefs([0, -z * spread], 1, 1), samples)
    assert found.value == pytest.approx(exact, rel=1e-8, abs=0)


def test_the_home_folder_and_the_users_own_sigma(command, tmp_path, monkeypatch):
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(tmp_path))
    command("build", "discounted", "--accuracy", "fast", "--s-range", 1, 2, "--out", "~/t")
    command("export", "~/t/discounted.h5", "--out", "~/t/e.csv")
    assert {path.name for path in (tmp_path / "t").iterdir()} == {"discounted.h5", "e.csv"}
    options = "--cost", 1, "--sigma", -2, "--average", 4
    assert "-2" in command("advise", "-", *options, input="A,B\n1,2\n", status=2).stderr


def test_a_thread_that_outlives_the_main_one():
    program = """
import threading, freeboundary as fb
def late():
    threading.main_thread().join()
    print(fb.solve("undiscounted", accuracy="fast").boundary(10))
threading.Thread(target=late).start()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert float(done.stdout or "nan") == pytest.approx(5.1317, abs=1e-4), done.stderr


def test_jax_finds_no_nan_in_a_valid_call():
    table, budget = fb.load("discounted"), fb.SamplingProblem(1, cost=0.01, horizon=6)
    calls = [
        (table.function("value", backend="jax"), 0.1, 2.0),
        (table.function("inverse_boundary", backend="jax"), 0.3),
        (budget.function("value", n_range=(1, 6), backend="jax"), 0.1, 2.0),
        *(
            (fb.function(name, backend="jax", discrete=discrete), *state, 1.0, *terms)
            for name, state in [("value", (0.1, 2.0)), ("lower", (2.0,))]
            for discrete in (False, True)
            for terms in [(0.01, 0.0, 0.0), (0.01, 0.01, 0.0), (0.0, 0.01, -np.inf)]
        ),
    ]
    with jax.debug_nans(True), jax.disable_jit():
        assert not any(np.isnan(function(*arguments)) for function, *arguments in calls)


@pytest.mark.slow
def test_a_shared_arguments_slope_under_shard_map():
    program = """
import jax, jax.numpy as jnp, numpy as np, freeboundary as fb
from jax.sharding import Mesh, PartitionSpec as P
jax.config.update("jax_num_cpu_devices", 2)
value, n = fb.function("value", backend="jax", discrete=False), jnp.array([1.0, 2, 5, 9])
def values(n, cost):
    return value(0.1, n, 1, cost, 0, 0)
mesh = Mesh(np.array(jax.devices()), "x")
sharded = jax.shard_map(values, mesh=mesh, in_specs=(P("x"), P()), out_specs=P("x"))
print(jax.jit(jax.grad(lambda cost: sharded(n, cost).sum()))(0.01))
"""
    if not hasattr(jax, "shard_map"):
        pytest.skip("this JAX has no public shard_map")
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    samples = fb.SamplingProblem(1, cost=0.01, discrete=False).expected_samples(0.1, [1, 2, 5, 9])
    assert float(done.stdout or "nan") == pytest.approx(-samples.sum(), rel=1e-3), done.stderr


@pytest.mark.parametrize("horizon", [1e7, 1e7 + 0.5, 1e5 + 0.25])
def test_float32_counts_the_samples_left(horizon):
    n = np.float32([horizon - 1000, horizon - 4, horizon // 2])
    problem = fb.SamplingProblem(1, horizon=horizon)
    left = problem.function("expected_samples", n_range=(1, horizon), backend="jax")
    assert np.array_equal(left(np.float32(0), n), np.floor(horizon - n.astype(float)))
    with enable_x64():
        assert left(0.0, horizon - 3) == 3


def test_float32_is_refused_where_it_cannot_count():
    left = fb.SamplingProblem(1, horizon=3e7).function("pcs", n_range=(1, 3e7), backend="jax")
    with pytest.raises(ValueError, match="use float64"):
        left(np.float32(0), np.float32(5))


def test_torch_keeps_the_inputs_device_and_gradient():
    torch = pytest.importorskip("torch")
    boundary = fb.load("discounted").function("boundary", backend="torch")
    s = torch.ones(2, requires_grad=True)
    with torch.device("meta"):
        assert boundary(s).device.type == "cpu"
    with pytest.raises(ValueError, match=r"torch\.stack"):
        boundary([[s[0], s[1]]])

    graphs = []

    def recording(graph, _):
        graphs.append(graph.code)
        return graph

    torch.compile(lambda x: boundary(x), backend=recording, fullgraph=True)(s.detach().to("meta"))
    assert (torch.float32, torch.device("meta")) in boundary._data and len(graphs) == 1
