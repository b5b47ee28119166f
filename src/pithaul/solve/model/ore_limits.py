"""The constraints on the quality of ore, and on stockpiles."""

import numpy as np

from pithaul.case.economics import quality_scale
from pithaul.solve.model.mine import Mine
from pithaul.solve.model.money import lane_qualities, pile_of
from pithaul.solve.model.program import Builder, Limit


def blending(model: Builder, mine: Mine) -> None:
    """Rule 9. Reclaimed ore counts at the end of its stockpile's band that is worse for the limit."""
    places, destination = mine.case.destinations, mine.lanes["destination"].to_numpy()
    is_ore = (mine.lanes["material"] == "ore").to_numpy()
    for name in mine.case.settings.qualities:
        scale = quality_scale(mine.case, name)
        for end, quality in zip(("min", "max"), lane_qualities(mine.case, mine.lanes, name), strict=True):
            stated, most = places[f"{end}_{name}"].fill_null(np.nan).to_numpy(), end == "max"
            limit = Limit("destination", f"{end}_{name}", most, name, quality=(tuple(stated), scale))
            side = np.where(np.isnan(stated), np.inf if most else -np.inf, 0)
            rows = model.add_limits(limit, places["id"].to_list(), np.tile(side, (mine.periods, 1)))
            model.add(rows[:, destination], model["ship"], is_ore * (quality - stated[destination]) / scale)


def stockpiles(model: Builder, mine: Mine) -> None:
    """Rule 10."""
    is_pile = (mine.case.destinations["kind"] == "stockpile").to_numpy()
    if not is_pile.any():
        return
    piles, pile = mine.case.destinations.filter(is_pile), is_pile.cumsum() - 1
    names, opening = piles["id"].to_list(), piles["opening"].fill_null(0).to_numpy()
    adds, takes = (mine.lanes["kind"] == "stockpile").to_numpy(), mine.lanes["reclaim"].to_numpy()
    onto, added = pile[mine.lanes["destination"].to_numpy()[adds]], model["ship"][:, adds]
    off, taken = pile[pile_of(mine.case, mine.lanes)[takes]], model["ship"][:, takes]
    stock = model.add_columns("stock", names, np.zeros((mine.periods, len(names))))
    brought = np.zeros(stock.shape)
    brought[0] = opening / mine.unit
    balance = model.add_rows("stock_balance", names, brought, brought)
    model.add(balance, stock)
    model.add(balance[:, onto], added, -1)
    held = model.add_rows("reclaim_what_is_held", names, -np.inf, brought)
    for rows in (balance, held):
        model.add(rows[1:], stock[:-1], -1)
        model.add(rows[:, off], taken)
    # The balance implies this one. It is for the folded horizon, which has no period before.
    in_all = model.add_rows("reclaim_in_all", names, -np.inf, opening / mine.unit)
    model.add(in_all[off], taken)
    model.add(in_all[onto], added, -1)

    def limit_rows(setting: str, amount: np.ndarray) -> np.ndarray:
        return model.add_limits(Limit("destination", setting), names, amount)

    most, rate = (
        np.tile(piles[name].fill_null(np.inf), (mine.periods, 1)) for name in ("max_stock", "reclaim_capacity")
    )
    model.add(limit_rows("max_stock", most), stock)
    model.add(limit_rows("reclaim_capacity", rate)[:, off], taken)
    closing = np.full(stock.shape, np.inf)
    closing[-1] = piles["max_closing"].fill_null(piles["opening"]).fill_null(0)
    model.add(limit_rows("max_closing", closing), stock)
