import json


def test_every_trace_of_the_reference_is_matched(bench, shared):
    cases = [json.loads(line) for line in (shared / "traces.jsonl").read_text().splitlines()]
    differing = []
    for case in cases:
        bench.load(case["xml"])
        expected = [(tick["status"], tick["log"]) for tick in case["ticks"]]
        if [bench.tick() for _ in expected] != expected:
            differing.append(case["id"])

    assert len(cases) == 300
    assert differing == []
