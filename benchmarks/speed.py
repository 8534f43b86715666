"""The simulator's speed, as ratios within one run. Fails if a target is missed."""

import sys
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS

import basket_core as bc
from basket_core.analysis.robustness import permute, resample
from basket_core.design.editing import starting_study
from basket_core.design.sample_size import at_size
from basket_core.examples import EXAMPLES
from basket_core.methods import METHODS
from basket_core.settings import Settings
from benchmarks.timing import Targets, five_of_thirty, seconds

SLOWER_METHODS = {"ordinal": 10, "occupancy": 10, "mem": 10}  # the others may cost 3 times `trajectory`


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


def main() -> int:
    targets, study = Targets(), five_of_thirty()
    baseline = seconds(baseline_chain(), 5)
    targets.show("Baseline: one NumPyro chain", baseline, "s")
    for workers, label, most in (None, "all cores", 1), (1, "one core", None):
        took = seconds(partial(bc.simulate, study, workers=workers))
        targets.show(f"10,000 replicates, five methods, {label}", took, "s")
        targets.show(
            "  a replicate, in thousandths of the baseline",
            1000 * took / study.replicates / baseline,
            "",
            most,
        )
    targets.show("The whole paper, with the oracle", seconds(bc.replicate, 1), "s")

    costs = {
        name: seconds(partial(bc.simulate, study, methods=[name], replicates=4000, workers=1))
        for name in METHODS
    }
    for name, cost in costs.items():
        targets.show(
            f"{name}, against trajectory", cost / costs["trajectory"], "×", SLOWER_METHODS.get(name, 3)
        )

    design = starting_study().replace(replicates=10_000)
    plain, at_sixty = (seconds(partial(bc.simulate, one), 2) for one in (design, at_size(design, 60)))
    targets.show(
        "Calibration, against one simulation",
        seconds(partial(bc.calibrate, design, 0.05), 2) / plain,
        "×",
        2.5,
    )
    looking = design.replace(interims=[{"n": 10, "min_predictive": 0.1}])
    ratio = seconds(partial(bc.calibrate, looking, 0.05), 1) / seconds(partial(bc.simulate, looking), 1)
    targets.show("  the same with a predictive look", ratio, "×", 2.5)
    search = seconds(partial(bc.sample_size, design, 0.8, 0.05, smallest=10, largest=60), 1)
    targets.show("Sample size over 10 to 60", search, "s")
    targets.show("  against one simulation at 60", search / at_sixty, "×", 20)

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
