"""Downloads, from a mirror of the test's own on 127.0.0.1."""

import csv
import gzip
import hashlib
import http.server
import io
import json
import threading
import zipfile
from urllib.parse import unquote

import pytest

import qbound
from qbound.experiments.data.catalogue import COLLECTIONS, Entry
from tests.data import DATA, needs_data

GRID = b"0 0\n0 1\n1 1\n1 0\n"


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(path := unquote(self.path))
        if path not in self.server.files:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(self.server.files[path]) + self.server.missing))
        self.end_headers()
        self.wfile.write(self.server.files[path])

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    """Its `offer` makes these files a collection's pinned ones, and serves them."""
    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    server.files, server.asked, server.missing, server.cache = {}, [], 0, tmp_path / "cache"

    def offer(name, files, pinned=None):
        collection = COLLECTIONS[name]
        if pinned is not False:
            entries = [Entry(hashlib.sha256(b).hexdigest(), len(b), p) for p, b in files.items()]
            monkeypatch.setitem(collection.__dict__, "entries", entries)
        for path, data in files.items():
            server.files[f"/{collection.repository}/{collection.commit}/{path}"] = data

    server.offer = offer
    monkeypatch.setenv("QBOUND_CACHE", str(server.cache))
    monkeypatch.setenv("QBOUND_DATA_URL", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    with server:
        yield server
        server.shutdown()


def kept(mirror):
    return [path.name for path in mirror.cache.rglob("*")]


def test_a_collection_is_fetched_once_and_mended(cli, mirror):
    mirror.offer("grids", {"Grid instances/a.txt": GRID, "Grid instances/bé.txt": GRID + b"\n"})
    folder = mirror.cache / "data" / "grids"
    assert cli("data", "get", "grids/a").stdout == f"{folder}\n"
    assert json.loads(cli("data", "list", "--json").stdout)["grids"]["downloaded"] == 1
    assert "1 downloaded, 1 already here" in cli("data", "get", "grids").stderr
    (folder / "a.txt").write_text("damaged")
    cli("data", "get", "grids")
    assert (len(mirror.asked), (folder / "a.txt").read_bytes()) == (3, GRID)
    assert list(qbound.batch(folder, "solve")["objective"]) == [4, 4]


@pytest.mark.parametrize(
    ("served", "missing", "message"),
    [
        (GRID.replace(b"1 0", b"2 0"), 0, "its SHA-256 is not the pinned one"),
        (GRID[:9], 0, "its SHA-256 is not the pinned one"),
        (GRID * 9999, 0, "its SHA-256 is not the pinned one"),
        (GRID[:9], 7, "cut off"),
        (None, 0, "the server answered 404"),
    ],
    ids=["corrupt", "short", "endless", "cut off", "absent"],
)
def test_a_bad_download_leaves_nothing(cli, mirror, served, missing, message):
    mirror.offer("grids", {"a.txt": GRID})
    mirror.files = {path: served for path in mirror.files if served}
    mirror.missing = missing
    assert message in cli("data", "get", "grids", status=2).stderr
    assert kept(mirror) == []


def test_offline_it_says_what_it_tried(cli, mirror):
    mirror.shutdown()
    mirror.server_close()
    stderr = cli("reproduce", "table7", "--download", status=2).stderr
    assert f"http://127.0.0.1:{mirror.server_port}/frankdemeijer/SDPforQCCP/c90f" in stderr
    assert "are you offline?" in stderr
    assert "after --data" in stderr
    assert kept(mirror) == []


def test_nothing_downloads_unless_asked(cli, mirror):
    assert "qaplib" in cli("data", "list").stdout
    flags = ["--methods", "gl", "--time-limit", "0"]
    assert "see --download" in cli("reproduce", "table7", *flags).stderr
    cli("reproduce", "table7", *flags, "--strict", status=1)
    assert 'did you mean "qaplib"' in cli("data", "get", "qaplb", status=2).stderr
    assert (mirror.asked, kept(mirror)) == ([], [])


@needs_data
def test_the_pins_are_those_of_the_published_files(cli, mirror):
    with (DATA / "sources.csv").open(encoding="utf-8") as stream:
        listed = [tuple(row.values()) for row in csv.DictReader(stream)]
    assert sorted(listed) == sorted(
        (each.name, each.repository, each.commit, entry.path, str(entry.size), entry.sha256)
        for each in COLLECTIONS.values()
        for entry in each.entries
    )
    files = {f"Cost/{path.name}": path.read_bytes() for path in (DATA / "thesis").iterdir()}
    mirror.offer("thesis", files, pinned=False)
    frame = qbound.reproduce("thesis-relaxation", download=True, classes=["psd"], methods="Classic")
    assert (frame.attrs["matched"], len(mirror.asked)) == (1, 2)


@needs_data
@pytest.mark.slow
def test_a_downloaded_table_matches_the_paper(cli, mirror):
    """The authors' archive is not among the published files here, so its like is packed anew."""
    with zipfile.ZipFile(
        data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        for path in (DATA / "qccp").glob("ER_*.gz"):
            archive.writestr(f"Erdös-Rényi/{path.stem}", gzip.decompress(path.read_bytes()))
    mirror.offer("qccp", {"Erdös-Rényi instances.zip": data.getvalue(), "Manhattan.zip": b"unused"})
    run = cli("reproduce", "table7", "--download", "--methods", "gl,lbb1", "--strict")
    assert "18 cells match, 0 differ" in run.stderr
    assert qbound.reproduce("table4", methods="lbb1").attrs["matched"] == 3
    assert len(mirror.asked) == 1
