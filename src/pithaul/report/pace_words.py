"""Whether a plan can be dug, in words: its width and pace beside their limits, and what the width cost."""

from pithaul.case.case import Case
from pithaul.case.rules import MOST_NARROW
from pithaul.plans.plan import Result


def tree_word(case: Case) -> str:
    """What the planner would call this case's trees."""
    settings = case.settings
    if case.blocks is not None and case.blocks.phase is not None:
        return "phase"
    designed = settings.design.width or settings.design.pushbacks or settings.rules.by_tree
    return "pushback" if designed and case.blocks is not None else "tree"


def digging_facts(case: Case, result: Result) -> list[tuple[str, str]]:
    """What was measured, whether or not it was limited."""
    if (measured := result.mineability) is None:
        return []
    rules, tree = case.settings.rules, tree_word(case)

    def beside(limit: float | None, unit: str = "") -> str:
        return "" if limit is None else f" (limit {limit:,g}{unit})"

    narrowest = 100 * MOST_NARROW if case.settings.design.width and tree == "pushback" else None
    share = f"{measured['narrow_share']:.1%} of the tonnes{beside(narrowest, '%')}"
    found = [(f"In strips under {measured['width']:,g} m wide", share)]
    if "deepest_sinking" in measured:
        found += [
            ("Deepest sinking", f"{measured['deepest_sinking']:,g} m a period{beside(rules.sinking, ' m')}"),
            ("Most faces in a period", f"{measured['most_faces']:,}"),
            (f"Most {tree}s in a period", f"{measured['most_trees']:,}{beside(rules.max_active)}"),
        ]
    return found


def design_notes(case: Case, result: Result) -> list[str]:
    """What came of the design, and then each rule of pace that is set."""
    design, notes = result.pit.design if result.pit else {}, []
    if design:
        wide = f", for a working width of {design['width']:,g} m" if design.get("width") else ""
        notes.append(f"The pit is cut into {design['pushbacks']} pushback{'s' * (design['pushbacks'] != 1)}{wide}.")
    if design.get("note"):
        notes.append(design["note"])
    if (left := design.get("tonnes_left_out", 0)) >= 1:
        lost, whole = design.get("value_lost"), design.get("value_without_width")
        cost = f", and worth {lost:,.0f} less ({lost / whole:.2%}, not discounted)" if lost and whole else ""
        notes.append(f"It is {left:,.0f} t smaller than the pit without a width{cost}.")
    elif design.get("width"):
        notes.append("No rock was left out of the pit for want of room.")
    rules, tree = case.settings.rules, tree_word(case)
    pace = (
        (rules.sinking, f"No {tree} may sink more than {{:,g}} m in a period."),
        (rules.min_lead, f"Each {tree} must stay at least {{:,g}} m below the next."),
        (rules.max_lead, f"No {tree} may get more than {{:,g}} m below the next."),
        (rules.max_active, f"No more than {{}} of the {tree}s may give rock in one period."),
        (rules.max_change and 100 * rules.max_change, _CHANGE),
    )
    return notes + [words.format(limit) for limit, words in pace if limit is not None]


_CHANGE = "The tonnes mined, and each plant's intake, may change between periods by {:g}% of their mean."
