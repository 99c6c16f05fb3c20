"""The waveforms, measured on the canvas."""

import numpy as np
import pytest
from playwright.sync_api import expect

from somnoscope.core.channels import Channel, Role
from somnoscope.core.records import ExternalMarker
from support.browser import pixels_of, wait_for_colour
from support.waiting import wait_for


def sine(hz, time_s):
    return np.sin(2 * np.pi * hz * time_s)


def wait_for_swing(page, microvolts):
    """Until the EEG trace, held against its own scale bar, shows this much from peak to peak."""

    def swing():
        label = page.locator(".lane-labels li").first
        bar = label.evaluate("(label) => parseFloat(getComputedStyle(label, '::after').height)")
        drawn = pixels_of(page.locator(".paper canvas"), "role-eeg", tolerance=8, below=24)
        return (drawn["bottom"] - drawn["top"]) / bar * float(label.locator("small").inner_text().removesuffix(" µV"))

    wait_for(lambda: swing() == pytest.approx(microvolts, rel=0.1), what=f"a swing of {microvolts} µV")


def test_traces_come_in_the_conventional_order_and_can_be_chosen(ward, dashboard, visit):
    roles = [role for role in reversed(Role) if role is not Role.OTHER]
    ward.bed(channels=[Channel(role.name, 64, "uV", role) for role in roles]).play(["N2"])
    page = visit(dashboard.url)
    labels = page.locator(".lane-labels span")
    order = ["EOG", "EEG", "CHIN", "ECG", "LEG", "SNORE", "AIRFLOW", "EFFORT", "SPO2", "PULSE", "POSITION"]
    expect(labels).to_have_text(order)
    eyes, effort = (wait_for_colour(page.locator(".paper canvas"), f"role-{role}") for role in ("eog", "effort"))
    assert eyes["bottom"] < effort["bottom"]
    page.get_by_role("button", name="Channels").click()
    page.get_by_label("ECG").uncheck()
    page.get_by_label("REFERENCE").check()
    page.reload()
    expect(labels).to_have_text([label for label in [*order, "REFERENCE"] if label != "ECG"])


def test_a_derivation_is_drawn_true_to_its_scale_bar_through_gain_and_filters(ward, dashboard, visit):
    def wave(channel, time_s):
        shared_uv = 300 * sine(2, time_s)
        if channel.label == "M1":
            return shared_uv
        own_uv = 50_000 + 40 * sine(5, time_s) + 30 * sine(50, time_s)
        return (own_uv + shared_uv) / 1000

    channels = [Channel("C4", 512, "mV", Role.EEG), Channel("M1", 512, "uV", Role.REFERENCE)]
    ward.bed(channels=channels, leads={"C4-M1": [0, 1]}, wave=wave).play(["N2"] * 3)
    page = visit(dashboard.url)
    expect(page.locator(".lane-labels li")).to_have_text(["C4-M1100 µV"])
    page.keyboard.press("ArrowLeft")
    wait_for_swing(page, 80)
    page.keyboard.press("+")
    expect(page.locator(".lane-labels small")).to_have_text("50 µV")
    wait_for_swing(page, 80)
    page.keyboard.press("-")
    page.get_by_role("button", name="Filters").click()
    page.get_by_label("low-pass").select_option("Off")
    page.get_by_label("notch").select_option("Off")
    wait_for_swing(page, 140)
    page.get_by_label("notch").select_option("50 Hz")
    wait_for_swing(page, 80)
    page.get_by_label("high-pass").select_option("5 Hz")
    wait_for_swing(page, 80 / np.sqrt(2))


def test_each_page_shows_its_own_stretch_and_live_follows_the_signal(ward, dashboard, visit):
    def wave(_, time_s):
        return np.where((time_s >= 40) & (time_s < 50) | (time_s >= 315), 30 * sine(5, time_s), np.nan)

    def wait_for_trace(from_share, to_share):
        def stretch():
            drawn = pixels_of(page.locator(".paper canvas"), "role-eeg", tolerance=8, below=24)
            return np.array([drawn["left"], drawn["right"]]) / page.locator(".paper").bounding_box()["width"]

        wait_for(lambda: stretch() == pytest.approx([from_share, to_share], abs=0.01))

    bed = ward.bed(channels=[Channel("Cz", 128, "uV", Role.EEG)], wave=wave).play(["W"] * 11)
    page = visit(dashboard.url)
    wait_for_trace(0.5, 1)
    page.keyboard.press("Home")
    page.keyboard.press("ArrowRight")
    wait_for_trace(10 / 30, 20 / 30)
    page.get_by_role("combobox", name="Page").select_option("1 min")
    wait_for_trace(25 / 60, 35 / 60)
    bed.play(["W"])
    page.get_by_role("button", name="Back to live").click()
    wait_for_trace(15 / 60, 1)


def test_an_external_marker_is_drawn_at_its_time(ward, dashboard, visit):
    bed = ward.bed(channels=[Channel("Cz", 128, "uV", Role.EEG)]).play(["W"])
    page = visit(dashboard.url)
    wait_for_colour(page.locator(".paper canvas"), "role-eeg")
    bed.add(ExternalMarker.of(20, "<b>tone</b>", "Cues"))

    def share():
        drawn = pixels_of(page.locator(".paper canvas"), "accent", tolerance=2, below=24)
        return drawn["count"] and drawn["left"] / page.locator(".paper").bounding_box()["width"]

    wait_for(lambda: share() == pytest.approx(20 / 30, abs=0.01))


def test_a_night_without_signal_says_so(ward, dashboard, visit):
    bed = ward.bed().play(["W"])
    for path in bed.writer.path.glob("signal/*"):
        path.unlink()
    page = visit(f"{dashboard.url}#night=bed-1/night")
    expect(page.locator(".paper-notice")).to_have_text("The night's folder holds no signal.")
    page.goto(f"{dashboard.url}#night=bed-1/other")
    expect(page.locator(".empty")).to_contain_text("not in the dashboard's folder")
