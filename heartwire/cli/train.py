"""heartwire train"""

import hashlib
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from heartwire.cli.options import Recipe, channel_option, overwrite_option, reading_options
from heartwire.cli.tables import print_validation
from heartwire.cli.terminal import progress, say
from heartwire.engine.errors import InputError, RunError, install

if TYPE_CHECKING:
    from heartwire.cli.labelled import Labelled
    from heartwire.formats.model import Model
    from heartwire.learning.examples import Example

METHODS = ("phases", "elm", "hmm", "mlp", "svm")


@click.command()
@click.argument("data", type=Path)
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], show_default=True)
@click.option("--out", type=Path, required=True, metavar="MODEL", help="The model file to write.")
@overwrite_option
@click.option("--only", multiple=True, metavar="CLASS", help="Use this class, and others given so, but not the rest.")
@channel_option
@reading_options
def train(data: Path, method: str, out: Path, overwrite: bool, only: Sequence[str], **options: Any) -> None:
    """Train a classifier of heart sounds, for the graph pcg-classify.

    DATA is a folder of CLASS/SUBJECT/recordings, or an index.csv with the columns file, label and subject. The figures
    come from cross-validation by subject; the model then learns from everything.
    """
    from heartwire.cli.labelled import find_labelled
    from heartwire.formats.model import is_model
    from heartwire.formats.recordings.recording import Hints
    from heartwire.learning.fitting import NEED_SCIKIT_LEARN
    from heartwire.sinks.output_file import OutputFile

    if method in NEED_SCIKIT_LEARN and not find_spec("sklearn"):
        raise InputError(f"--method {method} needs scikit-learn; {install('train')}")
    recipe = Recipe.of("pcg-classify", (), **options)
    labelled = find_labelled(data, only, Hints.among(recipe.playback))
    if out.suffix.lower() == ".csv" or (out.is_file() and not is_model(out)):
        raise InputError(f"{out} is no place for a model; choose a new name, such as {out.stem}.model")
    if nameless := sum(not each.subject for each in labelled):
        say(
            f"warning: no subject is given for {nameless} of {len(labelled)} recordings, so each counts as a person of "
            "its own. If some are of one person, the figures will be far too high. Add a `subject` column, or a "
            "folder for each subject within each class."
        )
    file = OutputFile(out, overwrite)
    try:
        model = _learn(method, list(_examples(recipe, method, labelled)), by_subject=not nameless)
        file.stream.write(model.encode())
        file.commit()
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from error
    except KeyboardInterrupt:
        raise RunError("stopped; no model was written") from None
    finally:
        file.abandon(keep=False)
    print_validation(model.header())
    setting = f"classifier.model={shlex.quote(str(out))}"
    say(f"written to {out}; use it with: heartwire run pcg-classify RECORDING --set {setting}")
    say("For research and wellness: this is not a medical device.")


def _examples(recipe: Recipe, method: str, labelled: Sequence["Labelled"]) -> Iterator["Example"]:
    from heartwire.learning.examples import Example, listen

    say(f"listening to {len(labelled)} recordings")
    done, first_with = 0, dict[bytes, tuple[Path, str]]()
    with progress("recordings", len(labelled), lambda: done):
        for path, label, subject in labelled:
            done += 1
            try:
                heard = listen(recipe.build(path), method)
            except InputError as error:
                say(f"warning: leaving out {path}: {error}")
                continue
            digest = hashlib.sha256(b"".join(each.features.tobytes() for each in heard)).digest()
            if not heard:
                say(f"warning: no heart was heard in {path}, so it counts as wrong")
            elif digest in first_with:
                first, its_label = first_with[digest]
                if its_label != label:
                    raise InputError(f"{path} repeats {first}, but is {label} and not {its_label}; remove one")
                say(f"warning: leaving out {path}, which repeats {first}")
                continue
            first_with[digest] = path, label
            yield Example(label, subject or str(path), heard)


def _learn(method: str, examples: Sequence["Example"], by_subject: bool) -> "Model":
    from heartwire.formats.model import Model
    from heartwire.learning import validation
    from heartwire.learning.fitting import fit

    classes = validation.learnable(examples)
    if unheard := sorted({example.label for example in examples} - set(classes)):
        raise InputError(f"no cardiac cycle was found in the class {unheard[0]}; check it with `heartwire run pcg`")
    if len(classes) < 2:
        raise InputError("training needs readable recordings of two classes or more")
    subjects = Counter(label for label, _ in {(example.label, example.subject) for example in examples})
    if alone := [label for label in classes if subjects[label] == 1]:
        say(f"warning: only one subject has {', '.join(alone)}; left out, it cannot be got right. Add subjects.")
    folds, given = validation.folds(examples), list[validation.Answer]()
    for number, left_out in enumerate(folds, 1):
        say(f"cross-validating: fold {number} of {len(folds)}")
        given += validation.answers(method, examples, left_out)
    say("training on everything")
    figures = {"by": "subject" if by_subject else "recording", "folds": len(folds), **validation.figures(given)}
    return Model(method, classes, fit(method, examples, classes), figures)
