"""Downloads, from a loopback server only."""

import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pooch
import pytest
from click.testing import CliRunner

from bisbm_gt.cli import cli
from bisbm_gt.paper.datasets.download import fetch_network, sources


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(pooch, "os_cache", lambda project: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "cache"


@pytest.fixture
def serve():
    servers = []

    def start(folder):
        requests = []

        class Handler(SimpleHTTPRequestHandler):
            def log_message(self, *details):
                pass

            def send_head(self):
                requests.append(self.path)
                return super().send_head()

        server = HTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        return f"http://127.0.0.1:{server.server_port}", requests

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def dead_mirror():
    with socket.socket() as reserved:  # bound but not listening, so it refuses connections
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}"


def download(mirror, *flags):
    arguments = ["table", "--download", "--mirror", mirror, "--models=biSBM", "--effort=fast"]
    return CliRunner().invoke(cli, [*arguments, *flags])


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", sources())
def test_each_original_gives_the_papers_network(name, serve, shared_data, published):
    mirror, _ = serve(shared_data / "originals")
    fetched, expected = fetch_network(name, mirror), published(name)
    assert fetched.shape == expected.shape
    assert (fetched.matrix != expected.matrix).nnz == 0


def test_the_command_credits_caches_and_fetches_only_what_it_needs(serve, shared_data, dead_mirror):
    mirror, requests = serve(shared_data / "originals")
    result = download(mirror, "--max-edges", "300")
    assert result.exit_code == 0, result.output
    assert requests == ["/southern-women/southernWomen.edgelist", "/mcmullen/M_PL_026.csv"]
    assert result.stdout.count("*published*") == 2
    assert "Deep South" in result.stderr
    assert "Web of Life" in result.stderr
    assert download(dead_mirror, "--max-edges", "300").stdout == result.stdout


def test_a_wrong_checksum_is_reported_and_nothing_is_kept(serve, tmp_path, cache):
    (tmp_path / "served/malaria").mkdir(parents=True)
    (tmp_path / "served/malaria/malaria.edgelist").write_text("0 297\n")
    result = download(serve(tmp_path / "served")[0], "--only", "malaria")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "does not have the pinned SHA-256" in result.stderr
    assert not [path for path in cache.rglob("*") if path.is_file()]


def test_a_damaged_cache_is_fetched_again(serve, shared_data, cache):
    mirror, requests = serve(shared_data / "originals")
    fetch_network("southern-women", mirror)
    (cache / "networks/southern-women/southernWomen.edgelist").write_text("0 18\n")
    assert fetch_network("southern-women", mirror).n_edges == 89
    assert len(requests) == 2


def test_with_the_server_down_the_cached_networks_keep_their_rows(serve, shared_data, dead_mirror):
    fetch_network("southern-women", serve(shared_data / "originals")[0])
    result = download(dead_mirror, "--only", "southern-women,malaria")
    assert result.exit_code == 1
    assert "southern-women" in result.stdout
    assert f"Failed: malaria: Cannot download {dead_mirror}/malaria/" in result.stderr
    assert "refused" in result.stderr


def test_a_missing_file_is_reported(serve, tmp_path):
    with pytest.raises(OSError, match=r"Cannot download .* 404"):
        fetch_network("malaria", serve(tmp_path)[0])


def test_a_network_without_a_source_is_refused(dead_mirror):
    assert "not among southern-women, mcmullen" in download(dead_mirror, "--only=imdb").stderr
