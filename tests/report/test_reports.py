import contextlib
import hashlib
import json
from html.parser import HTMLParser

import pytest

import dnasi
from tests.making import encoded, fasta, random_bytes, simulated

DATA = random_bytes(9000)
NAME = "<img src=x onerror=alert(1)>&.txt"


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    """The three kinds of report, by how the run went."""
    pool = encoded(DATA, name=NAME)
    damaged = b"@<b>cut short\nACGT"
    runs = {
        "verified": simulated(pool, depth=2, foreign=0.2) + damaged,
        "failed": simulated(pool, depth=0.8),
        "no pool": fasta(["ACGTTGCA" * 20]),
        "error": b"%PDF-1.7\n\0",
    }
    found = {}
    for status, reads in runs.items():
        paths = [tmp_path_factory.mktemp("run") / name for name in ("run.json", "run.html", "run_mqc.json")]
        with contextlib.suppress(dnasi.DnasiError):
            dnasi.decode(reads, report=paths)
        document, page, table = (path.read_text(encoding="utf-8") for path in paths)
        found[status] = json.loads(document), page, json.loads(table)
    return found


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(("status", "code"), [("verified", 0), ("failed", 3), ("no pool", 3), ("error", 1)])
def test_every_run_is_reported_and_its_counts_add_up(reports, status, code):
    document, page, table = reports[status]
    assert (document["schema_version"], document["status"], document["exit_code"]) == (1, status, code)
    records, reads = document["records"], document["reads"]
    assert records["total"] == reads["total"] + records["empty"] + records["damaged"] + records["pairs"]
    assert reads["total"] == reads["placed"] + reads["header"] + reads["unplaced"]
    assert table["data"]["run"]["status"] == status
    assert ('class="verdict good"' in page) == (code == 0)


def test_a_success_has_the_checksum_the_channel_and_the_margin(reports):
    document = reports["verified"][0]
    (pool,) = document["pools"]
    assert pool["file"].items() >= {"name": NAME, "size": len(DATA), "sha256": hashlib.sha256(DATA).hexdigest()}.items()
    assert document["records"]["damaged"] == len(document["warnings"]) == 1
    assert document["reads"]["unplaced"] > 0.2 * document["reads"]["total"]
    assert pool["channel"]["error_rate"] == pytest.approx(0.05, rel=0.25)
    assert sum(pool["coverage"]["histogram"]) == pool["data_oligos"]
    assert 0.3 < pool["outlook"]["margin"] < 0.5
    assert all(each["decoded"] and each["information"] > each["rate"] for each in pool["segments"][0]["rounds"])


def test_a_failure_has_advice(reports):
    document, page, _ = reports["failed"]
    (pool,) = document["pools"]
    assert not pool["segments"][0]["decoded"]
    assert pool["outlook"]["advice"] in document["message"]
    assert pool["outlook"]["advice"] in Tags(page).text


def test_the_page_is_self_contained_and_escapes_names(reports):
    _, page, table = reports["verified"]
    parsed = Tags(page)
    assert parsed.tags.count("svg") == 3
    assert not {"script", "img", "link"} & set(parsed.tags)
    assert not {"src", "onerror"} & parsed.attributes
    assert page.count("href=") == page.count('href="data:image/svg+xml;')
    assert NAME in parsed.text
    assert "<img" not in json.dumps(table)
