import re
from pathlib import Path

from heartwire.catalog import registry


def test_demo_finds_the_simulated_beats(cli):
    out = cli("demo").stdout
    tallies = re.findall(r"(\d+) of (\d+)", out)
    assert len(tallies) == 5
    assert all(int(found) > 0.9 * int(true) for found, true in tallies)
    assert re.search(r"80-90 s +- +- +- +-", out)


def test_check_shows_rates_and_delays(cli, chest):
    assert re.search(r"envelope +moving_average +energy +100 Hz +23\.\d ms", cli("check", "pcg-classic", chest).stdout)
    assert "Nyquist" in cli("check", "pcg-classic", "--rate", 150, status=2).stderr


def test_each_shipped_graph_is_listed_and_can_be_copied(cli):
    listing = cli("graphs").stdout
    for name in registry.graphs:
        assert name in listing
        cli("init", name)
        assert "is valid" in cli("check", f"{name}.toml").stderr


def test_init_keeps_an_edited_copy(cli):
    Path("pcg-classic.toml").write_text("mine")
    cli("init", "pcg-classic", status=2)
    assert Path("pcg-classic.toml").read_text() == "mine"
    assert "did you mean" in cli("init", "pcg-clasic", status=2).stderr


def test_nodes_describes_every_type_from_the_code(cli):
    listing = cli("nodes").stdout
    for name in registry.built_in:
        assert re.search(rf"^{name} +\w+ +\S+", listing, re.MULTILINE)
        assert f'type = "{name}"' in cli("nodes", name).stdout
    assert "low (Hz; required)" in cli("nodes", "bandpass").stdout
    assert "Of each edge" in cli("nodes", "bandpass").stdout
    assert 'did you mean "bandpass"' in cli("nodes", "bandpas", status=2).stderr
