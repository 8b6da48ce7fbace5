"""How well `pcg` hears murmurs, in recordings that its model never saw.

usage: python benchmarks/murmur.py FOLDER

FOLDER is as for accuracy.py.
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import accuracy
import numpy as np
from sklearn.metrics import roc_auc_score

from heartwire import Graph


def closing_events(dataset, rows, scratch):
    """Adds the fields of each recording's last `murmur` event to its row."""
    accuracy.replay("pcg", [dataset / f"{row['id']}.flac" for row in rows], scratch)
    for row in rows:
        events = map(json.loads, (scratch / f"{row['id']}.jsonl").read_text().splitlines())
        row |= [event for event in events if event["type"] == "murmur"][-1]
    return rows


def line(data, result):
    print(f"| {data} | {result} |", flush=True)


def verdicts(rows):
    said = Counter("cannot tell" if row["probability"] is None else row["timing"] or "none" for row in rows)
    return ", ".join(f"{said[kind]} {kind}" for kind in ("systolic", "diastolic", "none", "cannot tell") if said[kind])


def highest(rows, key, healthy):
    """For each person: whether they have a murmur, and the highest probability of their recordings."""
    people = defaultdict(float)
    for row in rows:
        who = row[key], row["label"] != healthy
        people[who] = max(people[who], row["probability"] or 0.0)
    return np.array([ill for _, ill in people]), np.array(list(people.values()))


def describe(auc, sensitivity, specificity, present, absent):
    return f"AUC {auc:.3f}, sensitivity {sensitivity:.2f} of {present}, specificity {specificity:.2f} of {absent}"


def circor(folder, scratch):
    dataset = folder / "data" / "circor"
    rows = [row for row in accuracy.read_rows(dataset / "index.csv") if accuracy.is_held_out("circor", row)]
    accuracy.write_rows(scratch / "index.csv", rows)
    rows = [row for row in closing_events(dataset, rows, scratch) if row["label"] != "Unknown"]
    scored = subprocess.check_output([sys.executable, folder / "score.py", "murmur", scratch, scratch])
    line("circor, held out, by patient", describe(**json.loads(scored)))
    ill, said = highest(rows, "patient_id", "Absent")
    bins = [(low <= said) & (said < high) for low, high in [(0, 0.1), (0.1, 0.5), (0.5, 0.9), (0.9, 1.1)]]
    shares = [f"{said[inside].mean():.2f}: {ill[inside].sum()} of {inside.sum()}" for inside in bins]
    line("the same: mean probability, and who had one", "; ".join(shares))
    line("circor, sites with a murmur", verdicts(row for row in rows if row["murmur_at_site"] == "1"))
    line("circor, patients with none", verdicts(row for row in rows if row["label"] == "Absent"))


def laid_on(folder, _):
    """The murmurs that the model learnt from, on hearts that it did not."""
    sys.path.append(str(Path(__file__).parents[1] / "training"))
    import murmur_examples

    random, rows = np.random.default_rng(1), []
    for heart in murmur_examples.load(folder / "data", ["test"]):
        if heart.patient and not heart.murmur and len(edges := murmur_examples.edges_of(heart.samples)) > 4:
            samples = murmur_examples.with_murmur(random, heart.samples, edges, murmur_examples.DIASTOLIC)
            events = Graph.load("pcg").replay(samples, rate=2000).events()
            rows.append([event for event in events if event.type == "murmur"][-1])
    line("the same, with a simulated diastolic murmur", verdicts(rows))


def bmdhs(folder, scratch):
    dataset = folder / "data" / "bmdhs"
    rows = [row for row in accuracy.read_rows(dataset / "index.csv") if not row["duplicate_of"]]
    ill, said = highest(closing_events(dataset, rows, scratch), "subject", "N")
    figures = roc_auc_score(ill, said), np.mean(said[ill] >= 0.5), np.mean(said[~ill] < 0.5), ill.sum(), (~ill).sum()
    line("bmdhs, valve disease, by patient", describe(*figures))
    for label, expected in {
        "N": "none",
        "AS": "systolic",
        "MR": "systolic",
        "AR": "diastolic",
        "MS": "diastolic",
    }.items():
        line(f"bmdhs, {label} ({expected})", verdicts(row for row in rows if row["label"] == label))


def hlscmds(folder, scratch):
    dataset = folder / "data" / "hlscmds"
    groups = defaultdict(list)
    for row in closing_events(dataset, accuracy.read_rows(dataset / "index.csv"), scratch):
        kind = row["label"].lower()
        groups[" ".join(kind.split()[1:]) if "murmur" in kind else row["label"] if kind[0] == "s" else "other"] += [row]
    for kind, rows in sorted(groups.items()):
        line(f"hlscmds, {kind}", verdicts(rows))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print("| data | result |\n|---|---|")
    for part in (circor, laid_on, bmdhs, hlscmds):
        with tempfile.TemporaryDirectory() as name:
            part(Path(sys.argv[1]), Path(name))
