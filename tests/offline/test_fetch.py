"""`fetch`, against a server of the test's own on loopback."""

import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from neurotide.errors import InputError
from neurotide.offline import fetch
from neurotide.offline.cohort import load_cohort
from support.live import neurotide

FILES = {f"Subject0{n}_{state}.edf": f"{n}{state}".encode() for n in (1, 2) for state in (1, 2)}
FILES["subject-info.csv"] = (
    b"Subject,Age,Gender,Number of subtractions\nSubject01,30,F,1.5\nSubject02,40,M,2\n"
)
CHECKSUMS = {name: hashlib.sha256(content).hexdigest() for name, content in FILES.items()}


class Handler(SimpleHTTPRequestHandler):
    def log_request(self, *_):
        self.server.asked.append(self.path)

    def log_error(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    served = tmp_path / "served"
    served.mkdir()
    for name, content in FILES.items():
        (served / name).write_bytes(content)
    listed = {**CHECKSUMS, "../README.txt": "0" * 64}
    (served / "SHA256SUMS.txt").write_text("".join(f"{v} {k}\n" for k, v in listed.items()))
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=served)) as httpd:
        httpd.asked, httpd.folder = [], served
        url = f"http://127.0.0.1:{httpd.server_port}"
        httpd.source = fetch.DataSet(url, fetch.digest_of(CHECKSUMS), "")
        thread = threading.Thread(target=httpd.serve_forever, args=(0.01,))
        thread.start()
        yield httpd
        httpd.shutdown()
        thread.join()


def test_the_files_arrive_with_a_cohort(server, tmp_path):
    cohort = load_cohort(fetch.fetch_eegmat(tmp_path / "out", server.source))
    assert {path.name for path in (tmp_path / "out").iterdir()} == {*FILES, "cohort.csv"}
    assert [entry.path.read_bytes() for entry in cohort.entries] == [b"11", b"12", b"21", b"22"]
    assert list(cohort.table.state) == ["rest", "task"] * 2
    assert list(cohort.table.split) == ["training"] * 2 + ["test"] * 2


@pytest.mark.parametrize(
    ("content", "words"), [(b"changed", "checksum"), (None, "404"), (b"x" * 2000, "larger")]
)
def test_a_bad_file_is_not_kept_and_a_second_run_fetches_only_that(
    server, tmp_path, monkeypatch, content, words
):
    monkeypatch.setattr(fetch, "MAX_BYTES", 1000)
    bad = server.folder / "Subject01_2.edf"
    bad.write_bytes(content) if content else bad.unlink()
    with pytest.raises(InputError, match=f"1 of 5 files.*{words}"):
        fetch.fetch_eegmat(tmp_path / "out", server.source)
    assert {path.name for path in (tmp_path / "out").iterdir()} == set(FILES) - {bad.name}

    bad.write_bytes(FILES[bad.name])
    server.asked.clear()
    fetch.fetch_eegmat(tmp_path / "out", server.source)
    assert server.asked == ["/SHA256SUMS.txt", f"/{bad.name}"]


def test_a_server_cannot_vouch_for_other_files(server, tmp_path):
    result = neurotide("fetch", "eegmat", "--url", server.source.url, "--out", tmp_path / "out")
    assert result.returncode == 2
    assert "not those of eegmat" in result.stderr
    assert server.asked == ["/SHA256SUMS.txt"]


def test_an_address_that_is_not_on_the_web_is_refused(server, tmp_path):
    with pytest.raises(InputError, match="no web address"):
        fetch.fetch_eegmat(tmp_path / "out", replace(server.source, url=server.folder.as_uri()))


def test_the_pinned_digest_is_that_of_the_published_checksums(data):
    lines = (data / "eegmat" / "SHA256SUMS.txt").read_text().splitlines()
    listed = {name: checksum for checksum, name in map(str.split, lines)}
    del listed["RECORDS"], listed["README.txt"]
    assert fetch.digest_of(listed) == fetch.EEGMAT.digest
