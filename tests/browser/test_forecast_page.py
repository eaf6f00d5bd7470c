"""The forecast and a model's controls in JupyterLab."""

import re

from playwright.sync_api import expect


def test_choosing_a_start_a_target_and_a_time(lab, screenshot):
    forecast = lab.show("mm.Forecast(mm.examples.weather())")
    expect(forecast.text("45.7%")).to_be_visible()
    expect(forecast.text("Time to rain: 6.67 steps on average")).to_be_visible()
    expect(forecast.box("From")).to_have_attribute("placeholder", "sun")
    screenshot(forecast, "forecast")

    forecast.type("From", "rain")
    expect(forecast.text("Shares from rain")).to_be_visible()
    forecast.click(0.3, 0.5, panel=1)
    expect(forecast.box("Reach")).to_have_value("cloud")
    expect(forecast.caption).to_contain_text("Reaching cloud takes")
    forecast.type("Time", "37")
    forecast.hover(0.995, 0.45)
    expect(forecast.readout).to_have_text("step 37: sun 45.7%")


def test_a_new_size_keeps_the_selected_state_and_a_corrected_fitness_clears_its_error(lab):
    explorer = lab.show("mm.explore(mm.stoeckel_masson(10), selected=(7, 2, 1))")
    explorer.type("Size N", "30")
    expect(explorer.box("Selected")).to_have_value("(21, 6, 3)")
    explorer.type("AA", "-1")
    expect(explorer.status).to_contain_text(re.compile("fitness", re.IGNORECASE))
    expect(explorer.box("AA")).to_have_value("1")
    explorer.type("AA", "1")
    expect(explorer.status).to_have_count(0)
