"""A command puts back what a killed run left aside. Merely gathering settings does not."""

from geocake.folder import inputs
from geocake.options.settings import Settings


def test_the_settings_file_and_all_that_it_names_are_recovered(tmp_path, monkeypatch):
    config = tmp_path / "run.toml"
    config.write_text('previous = "last year"\n')
    recovered = []
    monkeypatch.setattr("geocake.folder.replacing.recover", recovered.append)
    Settings.gather("divide", {"config": config})
    assert recovered == []
    inputs.recover_and_gather("divide", {"config": config})
    assert {tmp_path, tmp_path.resolve() / "last year"} <= set(recovered)
