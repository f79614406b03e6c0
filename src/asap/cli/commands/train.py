"""`asap train`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from asap.cli.arguments import DatasetFolder
from asap.cli.parameters import Option
from asap.cli.progress import say, status_line
from asap.core.errors import InputError


def train(
    folder: DatasetFolder,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="Where to write the weights.")],
    network: Annotated[str, Option(metavar="gnn|past|rap", help="Which to train.")] = "gnn",
    preset: Annotated[str, Option(metavar="small|paper", help="Its size; the paper's wants a GPU.")] = "small",
    epochs: Annotated[int | None, Option(metavar="N", min=1, help="The preset's by default.")] = None,
    auxiliary: Annotated[bool, Option(help="For past: also learn each part's pose.")] = True,
    seed: Annotated[int, Option(metavar="N", min=0, max=2**63, help="The same seed gives the same weights.")] = 0,
    device: Annotated[str, Option(metavar="auto|cuda|mps|cpu", help="auto takes a GPU if there is one.")] = "auto",
    restart: Annotated[bool, Option("--restart", help="Give up a run that was stopped.")] = False,
) -> int:
    """Train a network on a data set. Run it again to go on from the last epoch that ended.

    Example: asap train data --network gnn -o mine.safetensors
    """
    from asap.formats.plan_file import require_writable
    from asap.learning.presets import preset_of
    from asap.learning.weights import require_learn
    from asap.training.dataset import load_dataset

    require_learn("asap train")
    settings = preset_of(network, preset)
    settings = replace(settings, epochs=epochs or settings.epochs)
    if not auxiliary and network != "past":
        raise InputError("--no-auxiliary is for --network past")
    if output.is_dir():
        raise InputError(f"{output} is a folder; name a file, such as {output / network}.safetensors")
    require_writable(output.parent)
    dataset = load_dataset(folder)
    from asap.training.trainer import Course, Trainer

    trainer = Trainer(dataset, Course(network, settings, seed, auxiliary), output, device)
    if not restart:
        trainer.resume()
    say(
        f"Training {network} on {trainer.device}"
        + f", after epoch {len(trainer.history)}" * bool(trainer.history)
        + "."
    )
    command = f"asap train --network={network} --preset={preset} --epochs={settings.epochs} --seed={seed}"
    with status_line() as show:
        weights = trainer.run(command + " --no-auxiliary" * (not auxiliary), show, lambda scores: say(_line(scores)))
    print(f"Wrote {output}, from {_line(weights.card['scores'])}")
    return 0


def _line(scores: dict[str, float]) -> str:
    text = f"epoch {scores['epoch']}: loss {scores['loss']:.4f}, {scores['accuracy']:.1%} right"
    if "validation_loss" in scores:
        text += f"; in validation {scores['validation_loss']:.4f}, {scores['validation_accuracy']:.1%} right"
    return text
