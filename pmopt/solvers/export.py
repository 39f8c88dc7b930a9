"""Saves a model as a file for a stand-alone solver."""

from pathlib import Path

from pmopt.errors import InputError
from pmopt.files.writing import replacing
from pmopt.plant.instance import Instance
from pmopt.runtime.caller import spell
from pmopt.solvers import cbc
from pmopt.solvers.model import LinearModel
from pmopt.solvers.writing import as_lp, as_mps


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{spell('export')}: {path} is neither .lp nor .mps. Use one of those suffixes.")


def is_mps(path: Path) -> bool:
    return path.suffix.lower() == ".mps"


def save_model(model: LinearModel, constant: float, title: str, path: Path, instance: Instance) -> None:
    """Write the model with this constant added to its objective. The instance's own files are protected."""
    model = model.with_small_coefficients(cbc.LARGEST_COEFFICIENT, cbc.DIGIT)
    if constant or not model.constraints:
        model.require("constant", {model.add_variable("always 1", constant): 1}, 1, is_equality=True)
    with replacing(path, instance.input_files) as scratch:
        scratch.write_text(as_mps(model) if is_mps(path) else as_lp(model, title), "ascii")
