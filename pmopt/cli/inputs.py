"""The commands `check`, `examples` and `fit`."""

from pathlib import Path

import pmopt
from pmopt.api.checking import CheckReport
from pmopt.cli.command import Request, command
from pmopt.cli.examples import FORMS, copy_example
from pmopt.cli.flags import Flag, FlagTable
from pmopt.cli.options import INSTANCE, JSON, SPELLING, VERBOSE
from pmopt.cli.output import check_out
from pmopt.cli.status import working
from pmopt.files import bundled
from pmopt.plant.lifetimes import LIFE_MODELS
from pmopt.plant.values import Keyword, argument
from pmopt.report.render.saving import as_json as json_text

_FITTED_LIVES = ", ".join(model.name for model in LIFE_MODELS if not model.is_fixed)
EXAMPLES_FLAGS: FlagTable = {
    "form": Flag("FORM", f"One of {', '.join(FORMS)}. Default yaml."),
    "out": Flag("FILE", "Where to write it. Default NAME and the form's suffix.", kind=Path),
}
FIT_FLAGS: FlagTable = {
    "life": Flag("MODEL", f"One of {_FITTED_LIVES}. Default weibull."),
    "shape": Flag("VALUE", "Fix the life's shape, or its sigma."),
    "confidence": Flag("SHARE", "Of the intervals. Default 0.95."),
    "by": Flag("KEY", "id (default), or type to pool like parts."),
    "today": Flag("DATE", "The end of a log. Default: this machine's date."),
}


@command(INSTANCE, {}, output=JSON | VERBOSE)
def check(request: Request) -> None:
    """Every problem in the input, or what was understood.

    Example: pmopt check waterworks
    """
    try:
        instance = request.read()
        with working("Checking"):
            report = CheckReport(instance)
    except pmopt.InputError as error:
        if request.as_json:
            print(json_text({"problems": error.problems}))
        raise
    request.show(report)


@command(Flag("[NAME]", "The one to copy out."), EXAMPLES_FLAGS, {}, JSON)
def examples(request: Request) -> None:
    """List the bundled instances, or copy one out to edit.

    Example: pmopt examples waterworks --as xlsx
    """
    name, as_json = request.sources, request.as_json
    form, out = request.keywords.get("form"), request.keywords.get("out")
    if name is not None:
        suffix = out.suffix[1:].lower().replace("yml", "yaml") if out else "yaml"
        form = argument("as", Keyword(*FORMS), form or suffix)
        if out is not None and suffix != form:
            raise pmopt.InputError(
                f"--out: {out} does not end in .{form}, so pmopt could not read it back. Rename it."
            )
        files = [str(path) for path in copy_example(name, form, out)]
        advice = f"Wrote {' and '.join(files)}. Edit, then run: pmopt solve {files[0]}"
        print(json_text({"files": files}) if as_json else advice)
        return
    instances = {name: pmopt.read(bundled.path_of(name)) for name in bundled.names()}
    rows = [
        {"name": name, "title": instance.name, "components": len(instance.ids)}
        for name, instance in instances.items()
    ]
    lines = (f"{row['name']:<14} {row['components']:>3} components  {row['title']}" for row in rows)
    print(json_text({"examples": rows}) if as_json else "\n".join(lines))


@command(Flag("RECORDS", "A work-order log, a life table or readings of wear."), FIT_FLAGS, SPELLING)
def fit(request: Request) -> None:
    """Lifetime parameters from failure records.

    Example: pmopt fit waterworks --by type --today 2027-01-04 --out lives.csv
    """
    check_out(request.out, [request.sources])
    with working("Fitting"):
        result = pmopt.fit(request.sources, **request.keywords, **request.reading)
    request.show(result._report())
