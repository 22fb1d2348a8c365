"""The benchmark's tables."""

from genz_lio.benchmark import peers


def test_the_benchmarks_ratios():
    figures = {peers.OURS: (0.01, 5.0), peers.DEFAULT: (0.08, 30.0), peers.TUNED: (0.04, 20.0)}
    rows = [
        {"scene": "a", "method": m, "status": "ok", "ate": ate, "scan_ms": ms, "wall_s": ms + 20}
        for m, (ate, ms) in figures.items()
    ]
    text = peers.tables([*rows, {"scene": "a", "method": peers.RKO, "status": "failed"}])
    assert "| a | 0.250 | 6.00 | 2.00 |" in text
    assert "| a | RKO-LIO | 0/1 |" in text
