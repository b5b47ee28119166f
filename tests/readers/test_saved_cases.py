"""Case files as Windows saves them, and the reach of [reading]."""

from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from mines import SETTINGS, write_case

import pithaul
from pithaul.errors import InputError
from pithaul.readers.result import read_result
from pithaul.readers.settings_file import read_settings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("slash", ["\\", "\\\\"])
def test_a_case_file_from_windows(tmp_path, encoding, slash):
    text = write_case(tmp_path / "data").read_text().replace('= "', f'= "data{slash}')
    text = f'name = "Süd\\tpit"  # 12" pipe\n{text}'.replace("format = ", "format =\xa0")
    (tmp_path / "case.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    case = pithaul.read_case(tmp_path / "case.toml")
    assert (case.settings.name, case.roads["length"].to_list()) == ("Süd\tpit", [1000, 2000])


def test_one_table_has_its_own_reading(tmp_path):
    reading = '[reading]\ndecimal = ","\n[reading.tables.sites]\ndecimal = "."'
    path = write_case(
        tmp_path, roads="from;to;length\nA;B;1,234\nA;C;5", sites="id;node;capacity\nS;A;1,234", settings=reading
    )
    case = pithaul.read_case(path)
    assert (case.roads["length"][0], case.sites["capacity"][0]) == (1.234, 1234)
    assert pithaul.read_case(path, {"reading.tables.sites.decimal": ","}).sites["capacity"][0] == 1.234


def test_a_written_plan_reads_back_whatever_the_reading(tmp_path):
    clusters = "id;site;tonnes;ore_tonnes\nKö;S;2,468;1,234"
    path = write_case(tmp_path, settings=f'{SETTINGS}\n[reading]\ndecimal = ","\nencoding = "cp1252"')
    (tmp_path / "clusters.csv").write_text(clusters, encoding="cp1252")
    case = pithaul.read_case(path)
    pithaul.write(pithaul.plan(case), tmp_path / "out")
    for result in (read_result(tmp_path / "out"), pithaul.evaluate(case, tmp_path / "out" / "schedule.csv")):
        assert result.schedule["cluster", "tonnes"].rows() == [("Kö", pytest.approx(1.234))] * 2


@settings(max_examples=100, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.binary(max_size=40) | st.text("a=\"'\\[].#\nr1", max_size=40).map(str.encode))
def test_any_case_file_gives_settings_or_an_input_error(tmp_path, data):
    (tmp_path / "case.toml").write_bytes(data)
    with suppress(InputError):
        read_settings(tmp_path / "case.toml", {})
