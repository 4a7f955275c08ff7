"""What the user fixed: its words, and the same model with it free."""

from dataclasses import replace

from analytic.errors import join_words
from analytic.fitting.engines import layout_of
from analytic.models.families import FAMILIES, Family
from analytic.models.layout import Layout


def stated_spread(family: Family) -> tuple[str, float] | None:
    """Its name and value. The exponential's is no statement, but the family itself."""
    if family.sigma is None or family == FAMILIES["exponential"]:
        return None
    power = family.shape_power
    return ("shape", family.sigma**power) if power else ("sigma", family.sigma)


def stated_values(layout: Layout) -> dict[str, float]:
    if layout.model._options:  # a bundled model fixes others of its own accord
        return dict(filter(None, [stated_spread(layout.family)]))
    parameters = (block.parameter for block in layout.blocks)
    return {one.name: one.fixed for one in parameters if one.fixed is not None}


def freed(layout: Layout) -> Layout:
    if layout.model._options:
        return layout_of(layout.data, replace(layout.family, sigma=None), layout.model.name)
    parameters = (replace(block.parameter, fixed=None) for block in layout.blocks)
    return replace(layout, given=tuple(parameters))


def contradiction(layout: Layout) -> str:
    values = [f"{name} of {value:.6g}" for name, value in stated_values(layout).items()]
    return f"the data contradict the stated {join_words(values)}"
