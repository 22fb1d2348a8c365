"""The report."""

from html.parser import HTMLParser

import pytest

from support import WALK, genz_lio, run_bag, write

pytestmark = pytest.mark.slow


def test_the_report_is_self_contained_and_keeps_names_as_text(walk_bag, tmp_path):
    hostile = "<img src=x onerror=alert(1)>"
    bag = write(tmp_path / f"{hostile}.bag", WALK.entries(tf=False, topics=("/<script>a()</script>", "/imu")))
    folder, tags, text = run_bag(bag, tmp_path).folder, [], []
    genz_lio("report", folder, "--truth", walk_bag.with_suffix(".tum"))
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = (
        lambda tag, attributes: tags.append((tag, dict(attributes))),
        text.append,
    )
    parser.feed((folder / "report.html").read_text())
    assert [attributes["src"][:15] for tag, attributes in tags if "src" in attributes] == ["data:image/png;"] * 2
    assert not {"script", "link"} & {tag for tag, _ in tags}
    for words in (hostile, "/<script>a()</script>", "IDENTITY IS ASSUMED", "ATE 0."):
        assert words in "".join(text)
    assert "genz-lio run" in genz_lio("report", tmp_path, status=2)
