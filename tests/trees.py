"""Writes small Open-PSA models."""

import pmopt

TIME = "<system-mission-time/>"


def tag(name, /, *children, **attributes):
    inside = "".join(child if isinstance(child, str) else f'<float value="{child}"/>' for child in children)
    return (
        f"<{name}" + "".join(f' {key}="{value}"' for key, value in attributes.items()) + f">{inside}</{name}>"
    )


def refer(names):
    return "".join(f'<event name="{name}"/>' for name in names)


def model(formula, *rest, **events):
    definitions = [
        tag("define-basic-event", value).replace(">", f' name="{name}">', 1) for name, value in events.items()
    ]
    return (
        '<opsa-mef>\n<define-fault-tree name="T">\n<define-gate '
        f'name="top">{formula}</define-gate>\n{"".join([*rest, *definitions])}</define-fault-tree></opsa-mef>'
    )


def probability(*files, **situation):
    return pmopt.rank(pmopt.read(*files).at(**situation), "birnbaum").attrs["unreliability"]


def group(kind, *factors):
    members = tag("members", "".join(f'<basic-event name="{name}"/>' for name in "abc"))
    levels = "".join(tag("factor", value, level=level) for level, value in factors)
    parts = (
        members
        + tag("distribution", tag("exponential", 1e-5, TIME))
        + (tag("factors", levels) if len(factors) > 1 else levels)
    )
    return model(
        tag("atleast", refer("abc"), min=2),
        f'<define-CCF-group name="G" model="{kind}">{parts}</define-CCF-group>',
    )


def event(expression):
    return model(tag("or", refer("ab")), a=expression, b=0.001)
