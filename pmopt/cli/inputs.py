"""The commands `check`, `examples` and `fit`."""

from pathlib import Path
from typing import Annotated

import typer

import pmopt
from pmopt.api.checking import CheckReport
from pmopt.cli import options
from pmopt.cli.examples import FORMS, copy_example
from pmopt.cli.options import READING, SITUATION, SPELLING, Shared, given, option, sharing
from pmopt.cli.output import check_out, show
from pmopt.cli.status import working
from pmopt.files import bundled
from pmopt.plant.lifetimes import LIFE_MODELS
from pmopt.plant.values import Keyword, argument
from pmopt.report.render.saving import as_json as json_text

_FITTED_LIVES = ", ".join(model.name for model in LIFE_MODELS if not model.is_fixed)


@sharing(SITUATION | READING)
def check(shared: Shared, sources: options.Sources, as_json: options.AsJson = False) -> None:
    """Every problem in the input, or what was understood.

    Example: pmopt check waterworks
    """
    try:
        instance = shared.instance(sources)
        with working("Checking"):
            report = CheckReport(instance)
    except pmopt.InputError as error:
        if as_json:
            print(json_text({"problems": error.problems}))
        raise
    show(report, as_json)


def examples(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The one to copy out.", show_default=False)
    ] = None,
    form: Annotated[
        str | None, typer.Option("--as", metavar="FORM", help=f"One of {', '.join(FORMS)}. Default yaml.")
    ] = None,
    out: Annotated[
        Path | None, option("FILE", "Where to write it. Default NAME and the form's suffix.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """List the bundled instances, or copy one out to edit.

    Example: pmopt examples waterworks --as xlsx
    """
    if name is not None:
        suffix = out.suffix[1:].lower().replace("yml", "yaml") if out else "yaml"
        form = argument("as", Keyword(*FORMS), form or suffix)
        if out is not None and suffix != form:
            raise pmopt.InputError(
                f"--out: {out} does not end in .{form}, so pmopt could not read it back. Rename it."
            )
        files = [str(path) for path in copy_example(name, form, out)]
        print(
            json_text({"files": files})
            if as_json
            else f"Wrote {' and '.join(files)}. Edit, then run: pmopt solve {files[0]}"
        )
        return
    instances = {name: pmopt.read(bundled.path_of(name)) for name in bundled.names()}
    rows = [
        {"name": name, "title": instance.name, "components": len(instance.ids)}
        for name, instance in instances.items()
    ]
    lines = (f"{row['name']:<14} {row['components']:>3} components  {row['title']}" for row in rows)
    print(json_text({"examples": rows}) if as_json else "\n".join(lines))


@sharing(SPELLING)
def fit(
    shared: Shared,
    records: Annotated[
        str,
        typer.Argument(
            metavar="RECORDS", help="A work-order log, a life table or readings of wear.", show_default=False
        ),
    ],
    life: Annotated[str | None, option("MODEL", f"One of {_FITTED_LIVES}. Default weibull.")] = None,
    shape: Annotated[str | None, option("VALUE", "Fix the life's shape, or its sigma.")] = None,
    confidence: Annotated[str | None, option("SHARE", "Of the intervals. Default 0.95.")] = None,
    by: Annotated[str | None, option("KEY", "id (default), or type to pool like parts.")] = None,
    today: Annotated[str | None, option("DATE", "The end of a log. Default: this machine's date.")] = None,
    as_json: options.AsJson = False,
    out: options.Out = None,
) -> None:
    """Lifetime parameters from failure records.

    Example: pmopt fit waterworks --by type --today 2027-01-04 --out lives.csv
    """
    check_out(out, [records])
    with working("Fitting"):
        settings = given(shape=shape, confidence=confidence, by=by, today=today)
        result = pmopt.fit(records, life, **settings, **shared.reading)
    show(result._report(), as_json, out)
