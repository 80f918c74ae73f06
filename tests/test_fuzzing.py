import fuzzing
import pytest


@pytest.mark.parametrize("target", fuzzing.TARGETS)
def test_mutated_input_gives_only_the_products_own_errors(target, tmp_path, request):
    if target == "derived":
        request.getfixturevalue("sweeping")
    case = fuzzing.TARGETS[target](tmp_path)
    for seed in range(25):
        fuzzing.run(case, seed)
