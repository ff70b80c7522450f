# SPDX-License-Identifier: GPL-2.0
"""`make run` shows what it claims to show. This boots a guest, and checks order and priority, not time."""

import re

import pytest

from measure import demo, guests
from measure.figures import MAINLINE, OURS, Figures
from measure.report import Report

pytestmark = pytest.mark.parametrize("scene", ["direct", "chain"])


@pytest.fixture(scope="module")
def figures() -> Figures:
    return Figures(guests.on_each_driver("demo"))


def test_on_mainline_the_load_overtakes_an_ordinary_holder(figures: Figures, scene: str) -> None:
    assert figures.need(MAINLINE, f"{scene}.overtaken") > 0
    assert figures.need(MAINLINE, f"{scene}.holder_prio") == 0


def test_on_ours_the_audio_thread_waits_but_is_never_overtaken(figures: Figures, scene: str) -> None:
    assert figures.need(OURS, f"{scene}.blocked") > 0
    assert figures.need(OURS, f"{scene}.overtaken") == 0


def test_on_ours_the_holder_is_boosted_only_during_the_wait(figures: Figures, scene: str) -> None:
    assert figures.need(OURS, f"{scene}.holder_prio") == figures.need(OURS, "audio_prio")
    assert figures.need(OURS, f"{scene}.still_boosted") == 0


def test_the_story_has_the_missed_periods_of_both_drivers(figures: Figures, scene: str) -> None:
    report = Report()
    demo.story(figures, report)
    _, before, after = demo.native_dropouts(figures, scene)
    assert re.search(rf"MISSED PERIODS.*\| +{before} \| +{after} \|", str(report))
