"""Schemathesis makes requests from the OpenAPI description. None may get a 5xx, or a reply of another shape.

ECSTORE_FUZZ_EXAMPLES=200 runs it for longer.
"""

import os

import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance
from served import answer, served

EXAMPLES = int(os.environ.get("ECSTORE_FUZZ_EXAMPLES", "4"))
DAYS = ["2025-06-01", "0001-01-01", "9999-12-31"]
PARTS = ["LAMP", "JOINT", "DESK-LAMP", " ARM "]
REAL = {
    **dict.fromkeys(("part", "item", "parent", "old", "why"), PARTS),
    **dict.fromkeys(("branch", "from_branch", "into"), ("main", "study", "launch")),
    **dict.fromkeys(("as_of", "from_as_of", "effective", "until", "due"), DAYS),
    **dict.fromkeys(("id", "known_at", "from_known_at"), ("FIRST",)),
    **dict.fromkeys(("serial", "from_serial", "serials", "quantity"), ("7",)),
    "name": ["study", "bom.csv", "bom.xlsx", "a.gbom", "a.uvl", "LAMP"],
}


def plausible(value, draw):
    """Random names are all unknown, and would never get past the first look-up."""
    if isinstance(value, list):
        return [plausible(it, draw) for it in value]
    if not isinstance(value, dict):
        return value
    return {
        name: draw.choice(REAL[name]) if name in REAL and draw.random() < 0.85 else plausible(it, draw)
        for name, it in value.items()
    }


def test_no_request_gets_a_server_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with served(tmp_path / "store.db") as site:
        site.store.create_branch("study", author="design")
        site.store.tag("launch", author="design")
        schema = schemathesis.openapi.from_dict(answer(site.quality.get("/openapi.json")))
        headers = {"Authorization": site.it.headers["Authorization"]}
        done = set()

        def attempt(case, draw):
            case.query = plausible(case.query, draw)
            case.body = plausible(case.body, draw)
            reply = case.call(base_url=site.url, headers=headers)
            case.validate_response(
                reply, checks=[not_a_server_error, content_type_conformance, response_schema_conformance]
            )
            done.update([case.operation.label] * (reply.status_code == 200))

        quick = settings(
            max_examples=EXAMPLES,
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        for operation in schema.get_all_operations():
            cases = given(case=operation.ok().as_strategy(), draw=st.randoms(use_true_random=True))
            seed(1)(quick(cases(attempt)))()
        assert len(done) > 12, done
        site.store.verify()
