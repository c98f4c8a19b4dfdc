"""The benchmark command, on the smallest inputs. No test depends on how long anything takes."""

from benchmarks.__main__ import main
from tests.support import require_package


def run(folder, sections, networks):
    options = ["--edges", "500", "--data", str(folder / "absent"), "--output", str(folder)]
    status = main(["--sections", *sections, "--networks", *networks, *options])
    return status, (folder / "results.md").read_text(encoding="utf-8")


def test_results_are_printed_and_saved(tmp_path, capsys):
    status, results = run(tmp_path, ["protocols", "meshed"], ["porto"])
    assert status == 0
    assert "Not found, so not measured: porto." in results
    assert "Each keeps its guarantee, on a long path too | all 14 cases | yes |" in results
    assert "| not judged |" in results
    assert results[results.index("## Protocols") :] in capsys.readouterr().out


def test_peers_stand_beside_geocake(tmp_path):
    for package in ("pymetis", "kahip"):
        require_package(package)
    status, results = run(tmp_path, ["sparse"], ["mv_oberrhein"])
    assert status == 0
    for tool in ("geocake, chore", "geocake, cake", "METIS", "KaHIP"):
        assert results.count(f"| {tool} |") == 2
    assert "Every plan is complete and connected | all 2 cases | yes |" in results


def test_a_section_that_breaks_down_is_reported_and_the_rest_go_on(tmp_path):
    status, results = run(tmp_path, ["options", "protocols"], ["porto"])
    assert status == 1
    assert "None of the chosen networks" in results
    assert "`egalitarian`" in results
