import random

import fuzzing
import pytest


@pytest.mark.parametrize("name", fuzzing.TARGETS)
def test_mutated_input_gives_only_the_products_own_errors(name, tmp_path, request):
    if name == "derived":
        request.getfixturevalue("sweeping")
    target, rng = fuzzing.TARGETS[name](tmp_path), random.Random(0)
    for _ in range(25):
        target.decode(target.mutated(rng, rng.choice(target.seeds)))
