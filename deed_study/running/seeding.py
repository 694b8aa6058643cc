"""Makes a run depend on its seed alone, even where an algorithm does not pass the seed on."""

import contextlib
import functools
import random
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController


@contextlib.contextmanager
def reproducible(seed: int) -> Iterator[None]:
    """Seeds the global generators, and holds BLAS to one thread and so to one order of summation.

    A pymoo operator that is not handed a generator makes an unseeded one, so those are seeded too.
    """
    states = random.getstate(), np.random.get_state()
    default_rng, offspring = np.random.default_rng, np.random.SeedSequence([seed, 1])

    def seeded_rng(seed: Any = None) -> np.random.Generator:
        return default_rng(offspring.spawn(1)[0] if seed is None else seed)

    random.seed(seed)
    np.random.seed(seed)
    np.random.default_rng = seeded_rng
    try:
        with _thread_pools().limit(limits=1):
            yield
    finally:
        np.random.default_rng = default_rng
        random.setstate(states[0])
        np.random.set_state(states[1])


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
