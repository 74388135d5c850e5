import functools
from dataclasses import replace

import numpy as np
import pytest

from harken_drivers.recordings import LabelSpan
from harken_models import ModelError, evaluate, train
from harken_models.evaluation.evaluate import Split, evaluate_model, unit_subsets
from harken_models.evaluation.measures import score
from harken_models.training.replay import Replay, Truth
from tests.support.movements import session, training_recordings

layered = functools.partial(train, method="layered", reject=0, validate=False)


def replay_of(true, given, subject, delays_s=()):
    """A letter for each second; `-` is unlabelled, or no label."""
    numbers = [np.array(["ab-".index(letter) for letter in text]) for text in (true, given)]
    targets = np.where(numbers[0] == 2, -1, numbers[0])
    truth = Truth("", np.arange(len(true), dtype=float), None, (), targets, ["a", "b"], subject)
    return Replay(truth, numbers[1], list(delays_s))


def test_scores_worked_by_hand():
    scores = score(
        [replay_of("aaaaaabbbb--", "abaaaa---bba", "x", [1, 2]), replay_of("bb", "bb", "y", [6])]
    )
    assert scores.confusion_s == [[5, 1, 0], [0, 3, 3]]
    assert (scores.accuracy, scores.macro_f1) == pytest.approx(
        (8 / 12, (10 / 11 + 6 / 10) / 2), abs=1e-4
    )
    b = scores.classes["b"]
    assert (b.sensitivity, b.specificity, b.precision) == pytest.approx(
        (1 / 2, 5 / 6, 3 / 4), abs=1e-4
    )
    # Five spans were given for three true ones, whose best overlaps are 4/6, 1/4 and 1.
    assert scores.segmental_f1 == {"10": 6 / 8, "25": 6 / 8, "50": 4 / 8}
    assert scores.false_events_per_hour == 300
    assert (scores.worst_subject, scores.span_accuracy, scores.median_delay_s) == ("x", 0.6667, 2)


@pytest.mark.parametrize("subject", [None, "one person"])
def test_random_labels_on_random_walks_score_near_chance(subject):
    random, blank = np.random.default_rng(0), session(("rest", 20), subject=subject)
    recordings = [
        replace(
            blank,
            name=f"walk{number:02}",
            values=random.normal(size=blank.values.shape).cumsum(axis=0).astype(np.float32),
            labels=(LabelSpan(0, 20, "abcd"[number % 5 % 4]),),
        )
        for number in range(30)
    ]
    overlapping = functools.partial(layered, settings={"overlap": 0.9, "fallback": False})
    assert Split(recordings).evaluate("", overlapping).scores.accuracy < 0.45


def test_subjects_are_dealt_in_turn_and_never_seen_in_training():
    seen = []
    Split(training_recordings(), "subject", 2).evaluate(
        "", lambda known: seen.append({r.subject for r in known}) or layered(known)
    )
    assert seen == [{"p1"}, {"p0", "p2"}]


def test_single_takes_are_dealt_so_that_no_fold_lacks_a_label():
    takes = [replace(recording, subject=None) for recording in training_recordings()]
    assert Split(takes, folds=3).evaluate("", layered).scores.accuracy > 0.9


def test_within_cuts_each_persons_own_time_and_tests_all_of_it_once():
    seen = []
    result = Split(training_recordings(), "within").evaluate(
        "", lambda known: seen.append(known) or layered(known)
    )
    assert [len({part.subject for part in known}) for known in seen] == [1] * 9
    first_tested = {(r.truth.name, time) for r in result.replays[:3] for time in r.truth.times}
    assert not first_tested & {(part.name, time) for part in seen[0] for time in part.times}
    assert np.sum(result.scores.confusion_s) == pytest.approx(180)


def test_the_delay_is_the_wait_for_the_window_and_the_vote(window_model):
    scores = evaluate_model(window_model, [session(("wave", 10), ("shake", 10))]).scores
    # Half a window and half a step, two more steps to vote, and the resampler's reach.
    assert scores.median_delay_s == pytest.approx(1.25 + 1 + 0.1, abs=0.4)


def test_what_cannot_be_measured_says_what_to_do(model):
    with pytest.raises(ModelError, match="only one subject; use --split within"):
        Split(training_recordings()[:3], "subject")
    with pytest.raises(ModelError, match="none of the labels"):
        evaluate_model(model, [session(("stir", 5))])


def test_the_sets_of_a_rigs_units():
    assert list(unit_subsets(["a.x", "a.y", "b.x", "c.x"], 2))[2:4] == [("c",), ("a", "b")]


def test_evaluate_holds_out_folders_and_prints_in_a_line():
    recordings = training_recordings()
    folders = [recording.subject for recording in recordings]
    result = evaluate(recordings, folders=folders, method="sax", segment="window")
    assert (result.split, result.folds, result.accuracy > 0.9) == ("folder", 3, True)
    assert repr(result).startswith("<Evaluation of sax on 3 folds (folder): accuracy ")


@pytest.mark.parametrize(
    "arguments", [{"split": "time"}, {"folds": 1}, {"split": "folder"}, {"folders": ["a"]}]
)
def test_evaluate_refuses_arguments_that_make_no_folds(arguments):
    with pytest.raises(ModelError, match=next(iter(arguments))):
        evaluate(training_recordings(), **arguments)


def test_evaluate_gives_a_model_no_options_of_training(model):
    with pytest.raises(ModelError, match="as it is"):
        evaluate(training_recordings(), model, method="forest")
