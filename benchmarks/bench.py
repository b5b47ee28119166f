"""The cases, and the ways to run pithaul and its peers on them."""

import csv
import json
import math
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from benchmarks.process import BenchError, python
from benchmarks.results import Run

COAL_BLOCKS = 5_828_219
_NO_PLAN = (3, 4)  # exit statuses of `pithaul plan`
_LONGEST = 900.0  # seconds, for a solve without a time limit
_NEWMAN = """periods = 6
costs = {{ haul = 0, lift = 0 }}
rules = {{ mine_capacity = 2000000, leave_in_ground = true }}
economics = {{ objective = "npv", discount = 0.08 }}
tables = {{ nodes = "nodes.csv", roads = "roads.csv", sites = "sites.csv", destinations = "destinations.csv" }}
pit = {{ select = "value" }}
blocks = {{ file = "{file}", size = [15, 15, 10], columns = {{ tonnes = "7", ore = "11" }} }}"""


@dataclass(frozen=True)
class Bench:
    shared: Path
    folder: Path
    peers: bool
    scale: float  # of time limits
    blocks: int  # in the coal case
    pairs: int  # of runs, for the short rows

    def find(self, relative: str) -> Path:
        if not (path := self.shared / relative).exists():
            raise BenchError(f"{path} is absent. The cases are not part of this repository: name theirs with --shared.")
        return path

    def case(self, name: str) -> Path:
        return self.coal() if name == "coal" else self.find(f"cases/{name}/case.toml")

    def coal(self, times: int = 1) -> Path:
        """The coal case, whose blocks are generated once."""
        folder = self.folder / "cases" / f"coal-{times * self.blocks}"
        if not folder.exists():
            partial = folder.with_suffix(".partial")
            python(self.find("cases/coal/make_blocks.py"), partial, times * self.blocks).checked()
            partial.rename(folder)
        return folder / "case.toml"

    def coal_alone(self) -> Path:
        """The coal case without its roads and sites. Each destination stands where its node did."""
        coal = self.coal().parent
        nodes, places = (pl.read_csv(coal / f"{name}.csv") for name in ("nodes", "destinations"))
        (folder := coal.with_name(f"{coal.name}-alone")).mkdir(exist_ok=True)
        places.join(nodes, left_on="node", right_on="id").drop("node").write_csv(folder / "destinations.csv")
        settings = re.sub(r"(?m)^(nodes|roads|sites) = .*\n", "", self.coal().read_text(encoding="utf-8"))
        settings = settings.replace("blocks.csv", f"../{coal.name}/blocks.csv")
        (folder / "case.toml").write_text(f'{settings}\n[design]\nwidth = 40\nramps = "auto"\n', encoding="utf-8")
        return folder / "case.toml"

    def marvin_with_dumps(self, *, in_lifts: bool) -> Path:
        """Marvin alone with two round dumps. As points, they stand where their toes are nearest to the pit."""
        alone = self.case("marvin-alone")
        (folder := self.folder / "cases" / f"marvin-{'lifts' if in_lifts else 'points'}").mkdir(
            parents=True, exist_ok=True
        )
        places = ["900,2400,440,dump,,600,20,37,10,2", "-700,1000,440,dump,,600,20,37,10,2"]
        places = places if in_lifts else ["820,1805,440,dump,,,,,,", "-100,1000,440,dump,,,,,,"]
        head = "id,x,y,z,kind,capacity,radius,lift_height,face_angle,berm,density\nPlant,2400,900,440,plant,2e7,,,,,"
        (folder / "destinations.csv").write_text(f"{head}\nNorth,{places[0]}\nWest,{places[1]}\n", encoding="utf-8")
        settings = alone.read_text(encoding="utf-8").replace("../..", self.shared.absolute().as_posix())
        (folder / "case.toml").write_text(settings, encoding="utf-8")
        return folder / "case.toml"

    def newman(self) -> Path:
        """MineLib's Newman1 under its CPIT limits, with haulage free."""
        (folder := self.folder / "cases" / "newman1").mkdir(parents=True, exist_ok=True)
        files = {
            "nodes.csv": "id,x,y,z\nRim,0,0,0\nGate,500,0,0",
            "roads.csv": "from,to\nRim,Gate",
            "sites.csv": "id,node\nPit,Rim",
            "destinations.csv": "id,node,kind,capacity\nPlant,Gate,plant,1100000\nDump,Gate,dump,",
            "case.toml": _NEWMAN.format(file=self.find("data/minelib/newman1.blocks").absolute().as_posix()),
        }
        for name, text in files.items():
            (folder / name).write_text(f"{text}\n", encoding="utf-8")
        return folder / "case.toml"

    def pithaul(self, *arguments: object) -> Run:
        ended = python("-m", "pithaul", *arguments).checked()
        return Run(ended.seconds, ended.gigabytes)

    def compile(self) -> None:
        """Fill numba's cache, which a user does once for each installation."""
        quarry = self._fresh("quarry")
        self.pithaul("example", "quarry", quarry)
        self.pithaul("sequence", quarry / "case.toml", "--out", quarry / "clusters", "--set", "pit.select=ore")

    def first_plans(self) -> list[Run]:
        """The README's example, with nothing compiled before its `init`; and the same plan again."""
        folder = self._fresh("first")
        case, cache = folder / "mine" / "case.toml", {"NUMBA_CACHE_DIR": str(folder / "compiled")}
        plan = ("plan", case, "--out", folder / "plan", "--gap", 0.01)
        commands = (
            ("example", "hills", folder / "files"),
            ("init", folder / "files" / "model.csv", "--out", case.parent),
        )
        ends = [python("-m", "pithaul", *words, variables=cache).checked() for words in (*commands, plan, plan)]
        return [Run(ended.seconds, ended.gigabytes) for ended in ends[-2:]]

    def sequence(self, case: Path, *changes: str) -> Run:
        return self.pithaul("sequence", case, "--out", self._fresh(f"{case.parent.name}-clusters"), *_set(changes))

    def plan(self, case: Path, limit: float | None, *changes: str) -> Run:
        """A plan counts only once `pithaul verify` has passed it."""
        out = self._fresh(case.parent.name)
        options = (*(() if limit is None else ("--time-limit", limit * self.scale)), *_set(changes))
        ended = python("-m", "pithaul", "plan", case, "--out", out, *options).checked(*_NO_PLAN)
        if ended.status:
            return Run(ended.seconds, ended.gigabytes, "no plan")
        if python("-m", "pithaul", "verify", case, out, *_set(changes)).status:
            return Run(ended.seconds, ended.gigabytes, "fails verify")
        summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
        cost, (plans, _) = summary.get("npv", summary["cost"]["total"]), _progress(out / "progress.csv")
        has_ramps = (out / "network").exists()
        outcome = summary["status"] + (
            f", NPV {cost:,.0f}" if "npv" in summary else f", cost {cost:,.0f}" * bool(changes or has_ramps)
        )
        if has_ramps:
            outcome += _mean_haul(out, summary["settings"]["design"]["ramp_grade"] / 100)
        if summary.get("design", {}).get("width"):
            outcome += f", {summary['mineability']['narrow_share']:.1%} narrow"
        return Run(ended.seconds, ended.gigabytes, outcome, cost, summary["bound"], plans)

    def surfaces(self, case: Path, period: int) -> dict[str, Run]:
        """The whole command, for each format."""
        out = self._fresh(f"{case.parent.name}-surfaces")
        self.pithaul("plan", case, "--out", out / "plan", "--gap", 0.05, "--no-report")
        export = ("export", case, out / "plan", "--surface", period, "--to")
        return {form: self.pithaul(*export, out / f"ground.{form}") for form in ("obj", "dxf", "omf", "vtu")}

    def sweep(self, case: Path, scenarios: int, gap: float, workers: int) -> Run:
        """Scenarios that differ only in name, so that each is the same work."""
        out, names = self._fresh(f"{case.parent.name}-sweep"), ",".join(f"copy-{n}" for n in range(scenarios))
        options = ("--gap", gap, "--workers", workers, "--no-report")
        run = self.pithaul("sweep", case, "--vary", f"name={names}", "--out", out, *options)
        rows = csv.DictReader((out / "sweep.csv").read_text(encoding="utf-8").splitlines())
        return Run(run.seconds, run.gigabytes, f"{sum(row['status'] == 'optimal' for row in rows)} optimal")

    def whole_milp(self, case: Path, limit: float | None) -> Run | None:
        if not self.peers:
            return None
        log = self._fresh(f"{case.parent.name}-milp") / "progress.csv"
        seconds = _LONGEST if limit is None else limit * self.scale
        # HiGHS can overrun its limit by minutes. The 15 s are for reading and sequencing, which come before it.
        ended = python("-m", "benchmarks.jobs.whole_milp", case, log, seconds, kill_after=1.05 * seconds + 15)
        outcome = "killed" if ended.killed else json.loads(ended.checked().output.splitlines()[-1])["outcome"]
        plans, bound = _progress(log)
        if not plans:
            return Run(ended.seconds, ended.gigabytes, "no plan, killed" if ended.killed else "no plan", bound=bound)
        return Run(ended.seconds, ended.gigabytes, outcome, plans[-1][1], bound, plans)

    def job(self, name: str, *arguments: object) -> Run:
        """A program that times the part of itself that counts."""
        ended = python("-m", f"benchmarks.jobs.{name}", *arguments).checked()
        return Run(gigabytes=ended.gigabytes, **json.loads(ended.output.splitlines()[-1]))

    def _fresh(self, name: str) -> Path:
        folder = self.folder / "runs" / name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        return folder


def _set(changes: tuple[str, ...]) -> list[str]:
    return [word for change in changes for word in ("--set", change)]


def _mean_haul(plan: Path, grade: float) -> str:
    """Beside the least conceivable: for each tonne, the longer of the level distance and the climb at the grade."""
    names = "schedule", "clusters", "routes", "network/destinations", "network/nodes"
    schedule, clusters, routes, places, nodes = (
        pl.read_csv(plan / f"{name}.csv", infer_schema_length=None) for name in names
    )
    ends = places.join(nodes, left_on="node", right_on="id").select(destination="id", X="x", Y="y", Z="z")
    rows = schedule.join(clusters.select("x", "y", "z", "pit_length", cluster="id"), on="cluster").join(
        ends, on="destination"
    )
    level = ((rows["X"] - rows["x"]) ** 2 + (rows["Y"] - rows["y"]) ** 2).sqrt()
    least = (level.clip((rows["Z"] - rows["z"]).abs() / grade) * rows["tonnes"]).to_numpy().sum()
    legs = (rows["pit_length"] * rows["tonnes"], routes["length_m"] * routes["tonnes"])
    hauled, tonnes = sum(leg.to_numpy().sum() for leg in legs), rows["tonnes"].to_numpy().sum()
    return f", mean haul {hauled / tonnes:,.0f} m ({hauled / least:.2f} times the least)"


def _progress(path: Path) -> tuple[list[list[float]], float | None]:
    """Each better plan, and the best bound."""
    rows = list(csv.DictReader(path.read_text(encoding="utf-8").splitlines())) if path.exists() else []
    plans: list[list[float]] = []
    for row in rows:
        if row["best"] and float(row["best"]) < (plans[-1][1] if plans else math.inf):
            plans.append([float(row["seconds"]), float(row["best"])])
    return plans, max((float(row["bound"]) for row in rows if row["bound"]), default=None)
