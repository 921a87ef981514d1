"""One target under atheris: `python -m tests.fuzz.guided TARGET CORPUS [LIBFUZZER FLAG...]`."""

import random
import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["enumreg", "enumreg_frontend", "enumreg_policy"]):
    from tests.fuzz.mutation import mutate
    from tests.fuzz.targets import TARGETS


def main(name, corpus, *flags):
    target = TARGETS[name]
    seeds = target.seeds()
    for place, seed in enumerate(seeds):
        Path(corpus, str(place)).write_bytes(seed)

    def mutator(data, max_size, seed):
        if seed % 2:
            return atheris.Mutate(data, max_size)
        return mutate(random.Random(seed), data, seeds)[:max_size]

    atheris.Setup([name, corpus, *flags], target.run, custom_mutator=mutator)
    atheris.Fuzz()


main(*sys.argv[1:])
