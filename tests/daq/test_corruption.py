from benchmarks.corruption import outcome


def test_a_damaged_stream_is_never_silently_wrong():
    outcomes = [outcome(seed) for seed in range(40)]
    assert "OUTSIDE, SILENT" not in outcomes
    assert outcomes.count("within 0.5%") > 25
