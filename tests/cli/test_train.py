"""`heartwire train` and the graph pcg-classify, on simulated people."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

import heartwire as hw
from heartwire.formats.index import read_index
from heartwire.learning import validation
from heartwire.learning.examples import Example, listen
from heartwire.nodes.classifiers.ears import Heard
from heartwire.nodes.classifiers.judges import JUDGES
from tests.helpers import STORED, json_lines, simulate

MURMURS = {"none": None, "sÿstolic": "systolic", "=diastolic": "diastolic"}


def sound(label, seed, duration=6):
    options = {"bpm": 60 + 7 * (seed % 5), "seed": seed, "noise": 0.02, "murmur": MURMURS[label]}
    return simulate("pcg", duration=duration, **options)[0] / 4


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for number, label in enumerate(MURMURS):
        for seed in range(4 * number, 4 * number + 4):
            (folder / label / f"p{seed}").mkdir(parents=True)
            soundfile.write(folder / label / f"p{seed}" / f"r{seed}.wav", sound(label, seed), 2000)
    return folder


def classes_in(samples, model):
    graph = hw.Graph.load("pcg-classify").set("classifier.model", model)
    return [event for event in graph.replay(samples, rate=2000).events() if event.type == "class"]


@pytest.mark.parametrize("method", JUDGES)
def test_a_model_is_trained_and_names_the_class_of_a_new_person(method, data, cli):
    printed = cli("train", data, "--method", method, "--out", "my.model")
    about = json.loads(cli("info", "my.model", "--json").stdout)
    assert (about["version"], about["method"], about["classes"]) == (1, method, sorted(MURMURS))
    assert about["validation"]["balanced_accuracy"] > 0.8
    assert (about["validation"]["by"], about["validation"]["subjects"]) == ("subject", 12)
    assert cli("info", "my.model").stdout == printed.stdout
    assert "warning" not in printed.stderr
    for label in MURMURS:
        soundfile.write("new.wav", sound(label, 101), 2000)
        events = json_lines(cli("run", "pcg-classify", "new.wav", "--set", "classifier.model=my.model").stdout)
        *cycles, whole = [event for event in events if event["type"] == "class"]
        assert (whole["scope"], whole["label"]) == ("recording", label)
        assert sum(whole["scores"].values()) == pytest.approx(1, abs=1e-5)
        assert sum((cycle["scope"], cycle["label"]) == ("cycle", label) for cycle in cycles) >= 4


@pytest.mark.parametrize("method", JUDGES)
def test_a_stored_model_scores_as_it_did_and_hears_what_training_hears(method):
    path, samples = STORED / f"{method}-1.model", sound("sÿstolic", 102)
    scores = classes_in(samples, path)[-1]["scores"]
    assert scores == pytest.approx(json.loads((STORED / "scores.json").read_text())[path.name], abs=0.02)
    judge = JUDGES[method](hw.nodes.Classifier(model=path)._model.arrays)
    for heard in listen(hw.Graph.load("pcg-classify").replay(samples, rate=2000), method):
        judge.take(heard)
    assert judge.verdict().tolist() == list(scores.values())


def test_the_hmm_needs_no_segmentation_and_may_start_anywhere():
    node = hw.nodes.Classifier(model=STORED / "hmm-1.model")
    for start in range(0, 2000, 400):
        assert [each["label"] for each in hw.apply(node, sound("sÿstolic", 103)[start:], rate=2000)] == ["murmur"]
    with pytest.raises(hw.InputError, match="wire a `cycles` node"):
        hw.apply(hw.nodes.Classifier(model=STORED / "elm-1.model"), np.zeros(10), rate=2000)


def test_digital_silence_does_not_sway_the_hmm():
    samples, silence = sound("none", 104), np.zeros(1500)
    node = hw.nodes.Classifier(model=STORED / "hmm-1.model")
    plain, padded = (
        hw.apply(node, each, rate=2000)[0]["scores"] for each in (samples, np.r_[silence, samples, silence])
    )
    assert np.log(padded["murmur"]) == pytest.approx(np.log(plain["murmur"]), rel=0.1)


def test_labels_that_only_name_people_are_not_learnt_unless_subjects_leak():
    random = np.random.default_rng(0)
    people = [(f"class {k % 2}", f"person {k}", random.normal(size=140)) for k in range(40)]
    takes = [(label, who, own + 0.1 * random.normal(size=140)) for label, who, own in people * 5]

    def accuracy(subject):
        examples = [
            Example(label, subject(k, who), [Heard(features, 1.0)]) for k, (label, who, features) in enumerate(takes)
        ]
        given = [each for fold in validation.folds(examples) for each in validation.answers("elm", examples, fold)]
        assert len(given) == len(takes)
        return validation.figures(given)["balanced_accuracy"]

    assert accuracy(lambda k, who: who) < 0.7 < 0.95 < accuracy(lambda k, who: str(k))


def test_an_index_without_subjects_and_with_bad_rows(data, cli):
    shutil.copytree(data, "set")
    shutil.copy("set/none/p0/r0.wav", "set/again.wav")
    Path("set/broken.wav").write_bytes(b"RIFF" + bytes(100))
    soundfile.write("set/silent.wav", np.zeros(9000), 2000)
    rows = [f"r{seed};{list(MURMURS)[seed // 4]}" for seed in range(12)]
    rows += ["again.wav;none", "broken;none", "silent;none", "unlabelled;"]
    Path("set/index.csv").write_text("\r\n".join(["ID;Label", *rows]), encoding="utf-16")
    printed = cli("train", "set", "--out", "m", "--only", "none", "--only", "sÿstolic", "--method", "mlp")
    for words in ("no subject is given for 11 of 11", "again.wav, which repeats", "broken.wav", "1 rows"):
        assert words in printed.stderr
    found = json.loads(cli("info", "m", "--json").stdout)["validation"]
    assert (found["by"], found["confusion"], found["balanced_accuracy"]) == ("recording", [[4, 0, 1], [0, 4, 0]], 0.9)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_an_index_keeps_its_text(encoding):
    Path("index.csv").write_text(
        'Study 3\r\rfile,"Age, y",subject,label\ra.wav,1,007,"Stenose, mäßig"\r', encoding, newline=""
    )
    assert [entry[1:] for entry in read_index(Path("index.csv"))] == [("a.wav", "Stenose, mäßig", "007")]


@pytest.mark.parametrize(
    ("index", "words"),
    [
        ("", "needs a header"),
        ("file,label\na.wav,x\nlost.wav,y", 'line 3: "lost.wav" is not there'),
        ("file,label\na.wav,x, mild", "line 2: more cells"),
        ("file,label\na.wav,x", "only the class x"),
        ("file,label\na.wav,x\nb.wav,y", "no cardiac cycle was found in the class x"),
    ],
)
def test_bad_data_is_refused_and_nothing_is_written(index, words, cli):
    for name in ("a.wav", "b.wav"):
        soundfile.write(name, np.zeros(4000), 2000)
    Path("index.csv").write_text(index)
    assert words in cli("train", "index.csv", "--out", "out/m", status=2).stderr
    assert not list(Path().glob("out/*"))


def changed(**changes):
    with np.load(STORED / "elm-1.model") as stored, io.BytesIO() as file:
        np.savez(file, **(dict(stored) | changes))
        return file.getvalue()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: b"", "is not a model"),
        (lambda: changed()[:5000], "is not a model"),
        (lambda: changed(hidden=np.array([print])), "is not a model"),
        (lambda: changed(hidden=np.zeros((3, 500))), "is damaged"),
        (lambda: changed(header='{"format": "heartwire-model", "version": 2}'), "upgrade heartwire"),
    ],
)
def test_a_bad_model_is_refused(content, words, chest, cli):
    Path("m").write_bytes(content())
    assert words in cli("run", "pcg-classify", chest, "--set", "classifier.model=m", status=2).stderr


def test_the_graph_says_where_to_get_a_model(chest, cli, monkeypatch):
    monkeypatch.delenv("HEARTWIRE_MODEL")
    assert "--set classifier.model=FILE" in cli("run", "pcg-classify", chest, status=2).stderr
