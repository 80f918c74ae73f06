"""The picture of a structure, read back as a viewer would place it."""

import random
import re
from itertools import combinations
from xml.etree import ElementTree

from lamps import APR, FEB, JAN, MAR

import ecstore
from ecstore import Draft


def cards(picture):
    """By assembly, the words of each row."""
    found = {}
    for card in ElementTree.fromstring(picture).findall("{*}g"):
        rows = [[it.text for it in row.iterfind(".//{*}text")] for row in card.findall("{*}g")]
        found[card.find("{*}text").text] = rows
    return found


def test_a_few_hundred_parts_are_all_there_and_nothing_overlaps_or_crosses(lamp):
    rng, draft = random.Random(1), Draft(effective=JAN)
    for number in range(1, 400):
        for parent in {rng.randrange(max(1, number // 4)) for _ in range(2)}:
            draft.set_line(f"P{parent}", f"P{number}", number)
    lamp.record(draft)
    version = lamp.store.version(as_of=JAN)
    picture = ecstore.graph(version, "P0")
    drawn = [(parent, *row[:2]) for parent, rows in cards(picture).items() for row in rows]
    assert sorted(drawn) == sorted(
        (*it[:2], str(it.quantity)) for it in version.lines() if it.parent != "LAMP"
    )

    root, boxes, segments = ElementTree.fromstring(picture), [], []
    for card in root.findall("{*}g"):
        (x, y), frame = map(int, re.findall(r"\d+", card.get("transform"))), card.findall("{*}rect")[-1]
        boxes.append((card, x + 1, y, x + float(frame.get("width")) - 1, y + int(frame.get("height"))))
    for path in root.findall("{*}path"):
        start, top, lane, bottom, end = map(int, re.findall(r"\d+", path.get("d")))
        segments += [
            (path, start, top, lane, top),
            (path, lane, top, lane, bottom),
            (path, lane, bottom, end, bottom),
        ]
    assert len(segments) == 3 * (len(boxes) - 1)
    for (a, *one), (b, *other) in combinations(boxes + segments, 2):
        assert a is b or one[2] < other[0] or other[2] < one[0] or one[3] < other[1] or other[3] < one[1]
    assert max(it[3] for it in boxes) < int(root.get("width")) and max(it[4] for it in boxes) < int(
        root.get("height")
    )


def test_differences_are_marked_and_lead_down_to_where_they_are(lamp, cli, tmp_path):
    lamp.set(JAN, "SHADE CLIP 4, CORD PLUG 1, LAMP FOOT 1, FOOT PAD 3")
    lamp.set(FEB, "SHADE CLIP 6")
    lamp.replace(FEB, "PAD", "FELT")
    lamp.record(Draft(effective=FEB).rename("PLUG", "PLUG-2"))
    lamp.set(MAR, "LAMP CORD 5")
    cli(f"graph LAMP --from {JAN} --as-of {FEB} --output lamp.svg")
    assert cards((tmp_path / "lamp.svg").read_text()) == {
        "LAMP": [["CORD", "1", "•"], ["FOOT", "1", "•"], ["SHADE", "2", "•"]],
        "CORD": [["~", "PLUG-2", "1", "number PLUG → PLUG-2"]],
        "FOOT": [["+", "FELT", "3"], ["−", "PAD", "3"]],
        "SHADE": [["~", "CLIP", "4 → 6"]],
    }


def test_text_stays_text_and_levels_fold(lamp):
    lamp.set(JAN, "SHADE </text><script> 1")
    lamp.data(JAN, "CORD", description='<a href="x">&amp;\x07')
    version = lamp.store.version(as_of=JAN)
    assert cards(ecstore.graph(version, "LAMP"))["SHADE"] == [["</text><script>", "1"]]
    assert cards(ecstore.graph(version, "LAMP", levels=1)) == {
        "LAMP": [["CORD", "1", '<a href="x">&amp; '], ["SHADE", "2", "…"]]
    }


def test_a_family_shows_its_conditions(lamp):
    cases = "case size is when l: include BIG; when s: include SMALL; end case;"
    lamp.load(
        JAN,
        f"component BIG; component SMALL; component KIT is size(s|l); end component; body KIT is {cases} end body;",
        "kit.gbom",
    )
    rows = cards(ecstore.graph(lamp.store.version(as_of=JAN), "KIT"))["KIT"]
    assert rows == [["BIG", "1", "if size = l"], ["SMALL", "1", "if size = s"]]


def test_too_many_lines_are_refused_with_the_levels_that_fit(lamp, cli, monkeypatch):
    monkeypatch.setattr("ecstore.exchange.writers.graph.MOST_LINES", 2)
    lamp.set(JAN, "SHADE CLIP 4")
    assert "--levels 1" in cli.refused(f"graph LAMP --as-of {JAN} --output lamp.svg")


def test_what_differs_under_a_family_or_beside_a_line_is_marked(lamp):
    text = "component LAMP; component KIT is size(s|l); end component; body KIT is include LAMP; end body;"
    lamp.load(JAN, text, "kit.gbom")
    lamp.set(FEB, "LAMP CORD 2")
    lamp.record(Draft(effective=MAR).set_substitute("LAMP", "SHADE", "HOOD"))
    lamp.load(APR, text.replace("s|l", "s|m|l"), "kit.gbom")
    jan, feb, mar, apr = (lamp.store.version(as_of=day) for day in (JAN, FEB, MAR, APR))
    assert [it[1:6] for it in jan.diff(feb, "KIT")] == [("LAMP", "CORD", "quantity", "1", "2")]
    assert cards(ecstore.graph(feb, "KIT", earlier=jan))["LAMP"][0] == ["~", "CORD", "1 → 2"]
    assert cards(ecstore.graph(mar, "KIT", earlier=feb))["LAMP"][1][:3] == ["~", "SHADE", "2"]
    assert "definition changed" in ecstore.graph(apr, "KIT", earlier=mar)
