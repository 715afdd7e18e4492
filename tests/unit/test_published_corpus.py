"""The published methods on real recordings."""

import numpy as np
import pandas as pd
import pytest

from gaitbus.methods import STAGES, method_names
from gaitbus.training.folds import people_folds
from gaitbus.training.layout import load_corpus
from gaitbus.training.paper_experiments import experiments
from gaitbus.training.published import PUBLISHED
from tests.support.gait import run


def test_every_published_method_has_its_papers_figure():
    methods = {(stage, name) for stage in STAGES for name in method_names(stage) if name not in ("default", "cadence")}
    assert set(PUBLISHED) == methods


@pytest.mark.long
def test_oak_comes_near_its_table_2_on_three_of_its_own_data_sets(corpus):
    """As in the paper, a labelled second counts as walking only if it varies by 0.1 g on two axes."""
    shares = []
    for subject in load_corpus(corpus, ["motionsense", "sisfall", "wisdm"]).subjects:
        examples = subject.recordings.examples
        walking = run("walking", "oak", examples.windows, examples.epochs).walking
        spread = examples.windows.acceleration[:, :, 250:750].reshape(-1, 3, 10, 50).std(axis=3)
        activity = examples.label("activity", "")
        counted = {"walk": (activity == "walk") & ((spread > 0.98).sum(axis=1) >= 2), "run": activity == "run"}
        shares.append({name: walking[where].mean() if where.any() else np.nan for name, where in counted.items()})
    means = pd.DataFrame(shares).mean()
    assert means.walk == pytest.approx(0.92, abs=0.04)
    assert 1 - means.run == pytest.approx(0.97, abs=0.03)


@pytest.mark.long
def test_a_treadmill_model_reads_low_overground_as_vathsangam_found(corpus):
    people = load_corpus(corpus, ["slade_treadmill", "openmetabolics_outdoor"])
    tables = {title: table for title, _, table in experiments(people, people_folds(people), 0)}
    assert set(tables) == {"Treadmill against overground", "Personal energy adaptation"}
    bias = tables["Treadmill against overground"].set_index(["tested on", "trained on"])["bias, %"]
    assert bias["overground", "treadmill"] < min(0, bias["overground", "overground"])
