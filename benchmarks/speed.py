"""The simulator's speed, as ratios within one run. Fails if a target is missed."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS

import basket_core as bc
from basket_core.analysis.robustness import permute, resample
from basket_core.analysis.settings import Settings
from basket_core.examples import EXAMPLES, RUNNING, RUNNING_DESIGN, RUNNING_READING
from basket_core.methods import METHODS
from basket_core.monitoring.monitor import DRAWS
from basket_core.planning.warm_up import warm_up
from basket_core.protocol.endpoint import Endpoint
from basket_core.simulation.editing import starting_study
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulator.chunks import chunks
from basket_core.simulation.simulator.patients import MAIN_STREAM
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import Study
from basket_core.simulation.study_file import study_toml
from benchmarks.serving import BASKETLAB
from benchmarks.timing import Targets, five_of_thirty, seconds

# The fewest replicates in one chain's time, on one core, of the two rules that weigh every partition.
FEWEST_REPLICATES = {"occupancy": 760, "ordinal": 1320}
ENDPOINTS: list[dict[str, Any]] = [
    {"confirm": 28},
    {"weeks": 8},
    {"endpoint": "cbr", "weeks": 16, "confirm": 28},
    {"endpoint": "pfr", "weeks": 24},
]


def baseline_chain() -> Callable[[], Any]:
    """One compiled, warm NumPyro chain of 1,000 + 1,000 steps: the paper's model on five baskets of 30."""

    def model(y: jax.Array) -> None:
        mu, tau = numpyro.sample("mu", dist.Normal()), numpyro.sample("tau", dist.Gamma(2, 1))
        with numpyro.plate("baskets", 5):
            z = numpyro.sample("z", dist.Normal())
            numpyro.sample("y", dist.Binomial(30, logits=mu + z / jnp.sqrt(tau)), obs=y)

    @jax.jit
    def chain(key: jax.Array, y: jax.Array) -> Any:
        run = MCMC(NUTS(model), num_warmup=1000, num_samples=1000, progress_bar=False)
        run.run(key, y)
        return run.get_samples()

    def fit() -> Any:
        with jax.enable_x64(True):
            return jax.block_until_ready(chain(jax.random.PRNGKey(1), jnp.array([14, 13, 15, 23, 24])))

    fit()
    return fit


def decide(study: Study) -> None:
    for _ in Runner().run(
        chunks(plans(study), study.methods, study.replicates, MAIN_STREAM, estimates=False)
    ):
        pass


def size_search() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "study.toml").write_text(study_toml(starting_study()))
        goal = ["--power", "0.8", "--alpha", "0.05", "--ladder", "--smallest", "10", "--largest", "60"]
        subprocess.run([*BASKETLAB, "size", file, *goal], check=True, capture_output=True)


def main() -> int:
    targets, study = Targets(), five_of_thirty()
    warm_up()
    chain = baseline_chain()
    targets.show("Baseline: one NumPyro chain", seconds(chain, 5), "s")

    def in_chains(work: Callable[[], Any], repeats: int) -> float:
        """The two take turns, so that a busy spell of the machine slows both."""
        times = [(seconds(work, 1), seconds(chain, 1)) for _ in range(repeats)]
        return min(own for own, _ in times) / min(unit for _, unit in times)

    def replicates_a_chain(label: str, work: Callable[[], Any], least: float | None = None) -> None:
        targets.show(
            f"Replicates in one chain's time: {label}",
            study.replicates / in_chains(work, 9 if least else 3),
            "",
            least=least,
        )

    replicates_a_chain("all figures", partial(bc.simulate, study), 5500)
    replicates_a_chain("decisions only", partial(decide, study), 6000)
    replicates_a_chain("all figures, one core", partial(bc.simulate, study, workers=1))
    for name in METHODS:
        alone = partial(bc.simulate, study, methods=[name], options={"cbhm": {"target": 0.7}}, workers=1)
        replicates_a_chain(f"{name}, one core", alone, FEWEST_REPLICATES.get(name))
    calendar = {"accrual": [2, 2, 1, 1, 0.5], "scan_months": 2}
    for label, look, most in (
        ("count looks", {"stop_at_most": 1}, 2),
        ("predictive looks", {"min_predictive": 0.1}, 5),
        ("looks that borrow", {"min_probability": 0.4}, 5),
    ):
        plain = study.replace(interims=[{"n": 10, **look}])
        timed, untimed = (in_chains(partial(bc.simulate, plain, timing=one), 5) for one in (calendar, None))
        targets.show(f"A calendar with {label}, against none", timed / untimed, "×", most)
    for timing in None, calendar:
        staged = study.replace(interims=[{"n": 10, "stop_at_most": 1}] if timing else [], timing=timing)
        for endpoint in ENDPOINTS:
            other = staged.replace(**endpoint)
            times = [
                [seconds(partial(bc.simulate, one, workers=1), 1) for one in (other, staged)]
                for _ in range(7)
            ]
            own, plain = map(min, zip(*times, strict=True))
            label = (
                f"{Endpoint.of(other).title}{', with a calendar' if timing else ''}, against plain response"
            )
            targets.show(label, own / plain, "×", 1.3)
    running, design = bc.read_trial(RUNNING.path, **RUNNING_READING), bc.read_study(RUNNING_DESIGN)
    # Without the design's look no basket has stopped, so both analyse five baskets of 28.
    design = design.replace(scenarios=[design.scenarios[3]], interims=[], timing=None, replicates=DRAWS)
    forecast, simulated = (
        in_chains(work, 5)
        for work in (partial(bc.monitor, running, design=design), partial(bc.simulate, design))
    )
    targets.show("A forecast with 20,000 draws", forecast, "chains")
    targets.show("  against simulating as many trials", forecast / simulated, "×")
    targets.show("The whole replication, with the oracle", seconds(bc.replicate, 1), "s")
    targets.show("A size search, as a whole command", in_chains(size_search, 3), "chains", 100)
    question = partial(bc.find_designs, baskets=5, p0=0.15, p1=0.35, alpha=0.05, power=0.8)
    targets.show(
        "The exact designs, with BOP2",
        seconds(partial(question, methods=[], looks=[10, 20, 35]), 1),
        "s",
        0.5,
    )
    design = starting_study().replace(replicates=10_000)
    for label, one in [
        ("", design),
        (" with a predictive look", design.replace(interims=[{"n": 10, "min_predictive": 0.1}])),
    ]:
        targets.show(f"Calibration{label}", in_chains(partial(bc.calibrate, one, 0.05), 3), "chains", 18)
    trial, seeds = bc.read_trial(EXAMPLES[0].path), count()
    targets.show(
        "A NUTS refit of the example", seconds(lambda: bc.analyze(trial, 0.15, seed=next(seeds)), 4), "s"
    )
    for name in (name for name, method in METHODS.items() if method.chooses_groups):
        targets.show(
            f"Resampling the example, {name}",
            seconds(partial(resample, trial, Settings(p0=0.15, method=name))),
            "s",
        )
    targets.show("Permuting the example", seconds(partial(permute, trial, Settings())), "s")
    return int(targets.missed)


if __name__ == "__main__":
    sys.exit(main())
