"""A study that began on release 0.1 keeps its numbers. The fixture holds what that release gave for `outing()`."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import gaitbus
from gaitbus.errors import GaitbusError
from gaitbus.methods import default
from gaitbus.methods.stages import STAGES
from gaitbus.simulation.body import Carriage, walking
from gaitbus_services.cli import application
from gaitbus_services.runtime.workers.stage_worker import StageSettings
from tests.support.corpus import table

PERSON = {"height_m": 1.8, "weight_kg": 75}
WEIGHTS = Path(default.__file__).parent / "weights"
THEN = pd.read_csv(Path(__file__).parents[1] / "fixtures" / "seconds-0.1.0.csv")


def outing():
    """A wait, a brisk walk with the phone in a pocket, a slow one with it in the hand, and a wait."""
    pocket = Carriage((0.2, -0.97, -0.1), (0, 0.15, 0.98), 1.4, 2.5, 0.3, limb_m=0.45, lag_rad=6.2, sway=2, limp=0.3)
    hand = Carriage((0, 0.45, 0.89), (0, 0.89, -0.45), bounce=0.7, impact=0.4)
    t = np.arange(900) / 50
    brisk, slow = walking(pocket, t, 118, 1.5, 1.8), walking(hand, t, 84, 0.8, 1.8)
    before, after = (walk.mean(axis=1, keepdims=True).repeat(325, axis=1) for walk in (brisk, slow))
    return table(np.hstack([before, brisk, slow, after]), 50)


def assert_as_then(seconds):
    """To the last digit but one, which depends on the processor."""
    assert THEN.walking.sum() > 30
    assert seconds.pose.astype(object).fillna("").tolist() == THEN.pose.fillna("").tolist()
    numbers = list(THEN.columns.drop("pose"))
    pd.testing.assert_frame_equal(seconds[numbers].astype(float), THEN[numbers].astype(float), rtol=2e-3)
    assert seconds[["activity", "running_steps"]].isna().all(axis=None)


def test_its_models_give_its_results_and_the_present_ones_differ():
    assert_as_then(gaitbus.analyze(outing(), models="0.1", **PERSON).seconds)
    assert not np.allclose(gaitbus.analyze(outing(), **PERSON).seconds.speed_mps, THEN.speed_mps, 0.01, equal_nan=True)


def test_the_command_line_and_the_workers_take_the_releases_name(tmp_path, monkeypatch):
    outing().to_csv(tmp_path / "walk.csv", index=False)
    options = ["--models", "0.1", "--height-m", "1.8", "--weight-kg", "75", "--per", "second"]
    arguments = ["analyze", str(tmp_path / "walk.csv"), *options, "--out", str(tmp_path / "seconds.csv")]
    CliRunner().invoke(application("analyze"), arguments, catch_exceptions=False)
    assert_as_then(pd.read_csv(tmp_path / "seconds.csv"))
    monkeypatch.setenv("GAITBUS_MODELS_DIR", "0.1")
    assert_as_then(gaitbus.analyze(outing(), models=StageSettings().models_dir, **PERSON).seconds)


@pytest.mark.parametrize("stage", STAGES)
def test_a_folder_that_it_wrote_is_completed_by_its_own_weights(stage, tmp_path):
    shutil.copy(WEIGHTS / "0.1" / f"{stage}_default.npz", tmp_path)
    assert_as_then(gaitbus.analyze(outing(), models=tmp_path, **PERSON).seconds)


@pytest.mark.parametrize("stage", ["walking", "pose", "steps", "speed"])
def test_one_of_its_files_works_among_present_ones(stage, tmp_path):
    shutil.copytree(WEIGHTS / "0.2", tmp_path, dirs_exist_ok=True)
    shutil.copy(WEIGHTS / "0.1" / f"{stage}_default.npz", tmp_path)
    seconds = gaitbus.analyze(outing(), models=tmp_path, **PERSON).seconds
    assert seconds.steps.sum() == pytest.approx(18 * (118 + 84) / 60, rel=0.1)  # the phone jumps to the hand
    assert seconds.activity.isna().all() == (stage == "walking")


def test_a_release_that_does_not_exist_is_refused_by_name():
    with pytest.raises(GaitbusError, match=r"0\.7 .* is no release: choose from 0\.1, 0\.2"):
        gaitbus.analyze(outing(), models="0.7")


def test_a_method_that_came_later_is_refused_with_the_release_that_has_it():
    with pytest.raises(GaitbusError, match=r"release 0\.1 has no weights pose_park_short\.npz, which came with 0\.2"):
        gaitbus.analyze(outing(), models="0.1", methods={"pose": "park_short"})
