"""Cut a block model into a pit of clusters, and put those clusters into the case."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from pithaul.blocks.parcels import sort_into_parcels
from pithaul.case.calendar_checks import unknown_calendar_clusters
from pithaul.case.case import Case
from pithaul.case.checks import access_faults, faults_where, table_faults, unknown_ids
from pithaul.case.columns import TABLES, Column, columns_of, quality_column
from pithaul.case.feature_checks import ore_without_quality
from pithaul.case.limit_checks import unknown_limited_rock
from pithaul.case.limits import tolerance
from pithaul.errors import Fault, InputError, raise_if_any
from pithaul.plans.mined_blocks import MinedBlocks
from pithaul.plans.plan import HaulNetwork, ModelledPit, Pit, Provenance
from pithaul.plans.workings import width_measures
from pithaul.readers.cells import empty_table
from pithaul.readers.haul_network import file_of

if TYPE_CHECKING:
    from pithaul.blocks.sequence import Sequence as Cut


def sequence(case: Case) -> Pit:
    """Find the pit in a block model, and cut it into clusters with their precedence. `plan` does this by itself.

    Args:
        case: A mine with a block model.

    Returns:
        The pit, whose blocks have no periods yet.

    Raises:
        InputError: If the case has no block model, its settings do not fit the model, or no road leads from a cluster's
            site to a place that takes its rock.

    Examples:
        >>> pit = pithaul.sequence(pithaul.read_case("mine/case.toml"))
        >>> pit.precedence.columns
        ['cluster', 'after']
    """
    case = case.as_read or case
    return with_access(case, cut_pit(case))


def cut_pit(case: Case) -> Pit:
    """The part of `sequence` that does not depend on the roads."""
    if case.blocks is None:
        cause = "has clusters already, and no [blocks] to sequence. Plan it as it is."
        raise InputError(Fault(case.file_name("case"), cause))
    from pithaul.blocks.sequence import sequence_case  # numba takes long to import

    return pit_of(case, sequence_case(case, case.blocks))


def pit_of(case: Case, cut: "Cut") -> Pit:
    assert case.blocks is not None
    rows, block = case.blocks.rows()
    mined = np.flatnonzero((places := cut.cluster_of[block]) >= 0)
    blocks = pl.DataFrame({"row": rows[mined].astype(np.int64), "cluster": cut.clusters["id"].gather(places[mined])})
    pit = ModelledPit(
        cut.clusters, cut.precedence, blocks, Provenance.of(case), cut.design, cut.nested_pits, model=case.blocks
    )
    if not case.settings.chooses_cutoff:
        return pit
    parcel, parcels = sort_into_parcels(case, cut.clusters["id"], mined, places[mined])
    return replace(pit, blocks=blocks.with_columns(parcel=parcel), parcels=parcels)


def with_access(case: Case, pit: Pit) -> Pit:
    """Return the pit, if the roads of this case take each of its clusters somewhere.

    The clusters that the calendar and the limits name are not checked, since a user learns their ids by sequencing.
    """
    raise_if_any(access_faults(_holding(case, pit)))
    if case.dumps:
        from pithaul.ground.dump_roads import over_the_pit

        raise_if_any(list(over_the_pit(case, np.flatnonzero(cluster_of(case, pit) >= 0))))
    return _with_ramps(case, pit) if case.settings.design.ramps and pit.network is None else pit


def cluster_of(case: Case, pit: Pit) -> np.ndarray:
    """Each block's row among the clusters, or -1."""
    assert case.blocks is not None
    rows, block = case.blocks.rows()
    at_row, named = np.full(rows.max() + 1, -1, np.int32), pl.Enum(pit.clusters["id"])
    at_row[pit.blocks["row"].to_numpy()] = pit.blocks["cluster"].cast(named).to_physical().to_numpy()
    places = np.full(len(case.blocks), -1, np.int32)
    places[block] = at_row[rows]
    return places


def _with_ramps(case: Case, pit: Pit) -> Pit:
    from pithaul.ground.laying import lay_network

    laid = lay_network(replace(case, clusters=pit.clusters, precedence=pit.precedence), cluster_of(case, pit))
    clusters = pit.clusters.with_columns(
        site=laid.loaded_at, limited_by="site", pit_length=laid.pit_length, pit_lift=0.0
    )
    network = _up_the_dumps(case, HaulNetwork(laid.nodes, laid.roads, laid.sites, laid.destinations))
    return replace(pit, clusters=clusters, precedence=laid.precedence, network=network)


def _up_the_dumps(case: Case, network: HaulNetwork) -> HaulNetwork:
    if not case.dumps:
        return network
    from pithaul.ground.dump_roads import with_dump_roads

    nodes, roads = with_dump_roads(case, network.nodes, network.roads, network.destinations)
    return replace(network, nodes=nodes, roads=roads)


def as_planned(case: Case, pit: Pit | None, network: HaulNetwork | None = None) -> Case:
    """The case with a pit's clusters, and with the roads of its dumps: those of a plan's `network`, or new ones."""
    case = with_clusters(case, pit) if pit and case.blocks is not None else case.as_read or case
    if case.as_read or not case.dumps:
        return case
    from pithaul.ground.dump_roads import as_network_roads

    places = (table["id", "node"] for table in (case.sites, case.destinations))
    network = network or _up_the_dumps(case, HaulNetwork(case.nodes.drop("row"), as_network_roads(case), *places))
    raise_if_any(unknown_ids(case.file_name("sites"), case.sites, "node", network.nodes["id"], file_of("nodes")))
    return replace(_on_network(case, network, case.clusters), loading=None)


def network_of(case: Case) -> HaulNetwork | None:
    """The roads that a plan of this case must bring with it."""
    if case.as_read is None:
        return None
    places = (table["id", "node"] for table in (case.loading_points, case.destinations))
    return HaulNetwork(case.nodes.drop("row"), case.roads.drop("row"), *places)


def width_of(case: Case, pit: Pit) -> dict[str, Any]:
    """Those of `Result.mineability` that need no schedule."""
    assert case.blocks is not None
    places = cluster_of(case, pit)
    block = np.flatnonzero(places >= 0)
    places, period = places[block], np.broadcast_to(1, len(block))
    return width_measures(replace(case, clusters=pit.clusters), case.blocks, MinedBlocks(block, places, period, period))


def with_clusters(case: Case, pit: Pit) -> Case:
    """The case as if the pit's two tables had been read with it, and checked likewise."""
    for what, made, setting, is_set in (
        ("ramps", pit.network, "design.ramps", bool(case.settings.design.ramps)),
        ("parcels", pit.parcels, 'blocks.cutoff = "auto"', case.settings.chooses_cutoff),
    ):
        if (made is None) == is_set:
            cause = f"without {what}, but the case has" if is_set else f"with {what}, but the case has no"
            cure = "Give the case and the --set that it was planned with."
            raise InputError(Fault("", f"The plan was made {cause} {setting}. {cure}"))
    case = _holding(case, pit)
    home = "the clusters.csv of `pithaul sequence`"
    faults = unknown_calendar_clusters(case.file_name("calendar"), case.calendar, case.clusters, home)
    faults += unknown_limited_rock(case.file_name("limits"), case.limits, case.clusters, home)
    for name in case.settings.qualities:
        faults += ore_without_quality("clusters.csv", case.clusters, name, quality_column(name))
    if case.parcels is not None:
        faults += _parcel_faults(case, case.parcels.with_columns(row=pl.int_range(pl.len()) + 2))
    raise_if_any(faults)
    return case


def _parcel_faults(case: Case, parcels: pl.DataFrame) -> list[Fault]:
    file, wanted = "parcels.csv", map(quality_column, case.settings.qualities)
    faults = [
        Fault(file, f'there is no column "{name}". Plan again.') for name in wanted if name not in parcels.columns
    ]
    twice = ~pl.struct("cluster", "parcel").is_first_distinct(), "an earlier row has the same parcel. Plan again."
    faults += faults_where(file, parcels, [twice])
    return faults + unknown_ids(file, parcels, "cluster", case.clusters["id"], "clusters.csv")


def _on_network(case: Case, network: HaulNetwork, clusters: pl.DataFrame) -> Case:
    """The case with a plan's roads in place of its own."""
    placed, points = file_of("destinations"), file_of("sites")
    faults = unknown_ids(case.file_name("destinations"), case.destinations, "id", network.destinations["id"], placed)
    raise_if_any(faults + unknown_ids("clusters.csv", clusters, "site", network.sites["id"], points))
    places = case.destinations.update(network.destinations["id", "node"], on="id")
    nodes, roads = (table.with_columns(row=pl.int_range(pl.len()) + 2) for table in (network.nodes, network.roads))
    return replace(case, nodes=nodes, roads=roads, destinations=places, loading=network.sites, as_read=case)


def _holding(case: Case, pit: Pit) -> Case:
    case = case.as_read or case
    clusters = _as_read(pit.clusters, columns_of("clusters", case.settings.qualities))
    precedence = _as_read(pit.precedence, TABLES["precedence"])
    tables = {"nodes": case.nodes, "sites": case.sites, "destinations": case.destinations}
    if pit.network is not None:
        case = _on_network(case, pit.network, clusters)
        only_site = case.sites["id"][0] if len(case.sites) == 1 else ""
        limited_by = pit.clusters.get_column("limited_by", default=pl.Series([None] * len(clusters), dtype=pl.String))
        clusters = clusters.with_columns(site=limited_by.fill_null(only_site), loading_point="site")
    names = {name: case.file_name(name) for name in tables} | {
        "clusters": "clusters.csv",
        "precedence": "precedence.csv",
    }
    raise_if_any(table_faults(tables | {"clusters": clusters, "precedence": precedence}, names))
    return replace(case, clusters=clusters, precedence=precedence, parcels=pit.parcels)


def with_periods(pit: Pit, schedule: pl.DataFrame, *, leave_in_ground: bool = False) -> Pit:
    """A cluster's rock comes out in proportion, so each block is worked for as long as its cluster is.

    With `leave_in_ground`, only started clusters have their blocks listed, and only finished ones a last period.
    """
    spans = schedule.group_by("cluster").agg(
        first_period=pl.min("period"), last_period=pl.max("period"), mined=pl.sum("tonnes")
    )
    if leave_in_ground:
        spans = spans.join(pit.clusters.select("tonnes", cluster="id"), on="cluster")
        tonnes, mined = spans["tonnes"].to_numpy(), spans["mined"].to_numpy()
        slack = np.minimum(tolerance(tonnes), tonnes / 2)
        spans = spans.with_columns(pl.when(pl.Series(mined >= tonnes - slack)).then("last_period")).filter(
            mined > slack
        )
    blocks = pit.blocks.drop("first_period", "last_period", strict=False).join(
        spans.select("cluster", "first_period", "last_period"),
        on="cluster",
        how="inner" if leave_in_ground else "left",
        maintain_order="left",
    )
    return replace(pit, blocks=blocks)


def _as_read(table: pl.DataFrame, columns: Sequence[Column]) -> pl.DataFrame:
    table = table.with_columns(row=pl.int_range(pl.len()) + 2)
    return table.select(
        (pl.col(name) if name in table.columns else pl.lit(None)).cast(kind).alias(name)
        for name, kind in empty_table(columns).schema.items()
    )
