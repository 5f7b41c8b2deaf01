"""The live chain, without a browser."""

import base64
import json

import numpy as np
import panel as pn
import pytest
from bokeh.models import ColumnDataSource

import smbhviz as sv
from smbhviz.live import workers
from smbhviz.live.buffers import Recent, Thinned
from smbhviz.live.commentary import comment
from smbhviz.live.comparison import Comparison
from smbhviz.live.live_chain import LiveChain
from smbhviz.live.player import FLAT_OUT, Player
from smbhviz.live.plot_guides import make_guides
from smbhviz.live.sky_peaks import SkyPeaks, find_peaks
from smbhviz.plots.sky import SkyPlot
from smbhviz.plots.style import Style
from smbhviz.ui.wire import Wire


def play(player, sampler, until, speed=FLAT_OUT, playing=True):
    for _ in range(100_000):
        if until():
            return
        player.tick(sampler, speed, playing, elapsed=0.05, budget=0.02)
        if player._job:
            player._job.exception()
    pytest.fail("the player never got there")


@pytest.mark.parametrize("speed", [2, 40, FLAT_OUT])
@pytest.mark.parametrize(
    "sampler", [sv.HMC(n_steps=30), sv.NUTS(), sv.Metropolis(), sv.PaperHMC(5e-3, 30, warmup=100)]
)
def test_the_apps_draws_are_those_of_sample(model, sampler, speed):
    player = Player(LiveChain(model, seed=4))
    play(player, sampler, lambda: player.live.history.count >= 25, speed)
    expected = sv.sample(model, sampler, 25, seed=4).posterior
    assert np.array_equal(
        player.live.history.last(10**6)[:25].T, np.vstack(list(expected.values()))
    )


def test_stepping_reveals_one_point_at_a_time(model):
    player, sampler = Player(LiveChain(model, 0)), sv.HMC(n_steps=3)
    for shown in (2, 3, 4):
        player.owe_step()
        play(player, sampler, lambda: not player.busy, playing=False)
        assert (player.shown, player.live.history.count) == (shown, 0)
    player.owe_trajectory()
    play(player, sampler, lambda: not player.busy, playing=False)
    assert (player.flight, player.live.history.count) == (None, 1)


def test_a_change_acts_on_the_next_trajectory_and_restarts_the_statistics(model):
    player = Player(LiveChain(model, 0))
    live = player.live
    play(player, sv.HMC(), lambda: live.history.count == 3 and player.shown > 5, speed=1)
    play(player, sv.HMC(step_size=0.5), lambda: live.history.count == 6, speed=1)
    assert list(live.marks) == [(4, "ε = 0.5")]
    assert (live.statistics.count, live.statistics.acceptance, live.statistics.divergences) == (
        2,
        0,
        2,
    )


def test_the_cubic_fit_is_kept_when_the_step_changes(model):
    live, cubic = LiveChain(model, 0), sv.HMC(gradient="cubic", warmup=60)
    assert live.work(cubic, 1, seconds=0.01).warmup.stage == "Training the cubic fit"
    live.run(cubic, 1)
    assert live.work(sv.HMC(1e-3, gradient="cubic"), 1).counts


@pytest.mark.parametrize(
    ("sampler", "words"),
    [
        (sv.HMC(0.02, 50), "past the stability limit, 0.0105"),
        (sv.HMC(1e-6, 50, "identity"), "too small to explore"),
        (sv.HMC(gradient="forward"), "gradient's error dominates"),
        (sv.HMC(0.03, 100, "dense", "forward"), "gradient's error dominates"),
        (sv.HMC(0.0101, 100), "are accepted: their energy error is large"),
        (sv.HMC(0.1, 63, free=["iota"]), "orbits close"),
        (sv.HMC(), "30 draws are still worth under 20 independent ones"),
        (sv.Metropolis(100), "No move has been accepted"),
        (sv.Slice(), "100% are accepted"),
        (sv.Metropolis(), "random walk"),
        (sv.NUTS(), "U-turn after"),
    ],
)
def test_the_commentary_names_what_is_happening(model, sampler, words):
    live = LiveChain(model, 0)
    for _ in range(30):
        live.run(sampler, 1)
    assert words in comment(live).text


def test_the_commentary_calls_a_good_chain_healthy_once_it_is_long_enough(model):
    live, sampler = LiveChain(model, 0), sv.HMC(0.3, 6, "dense", "exact", coordinates="linear")
    live.run(sampler, 10)
    assert "Healthy" not in comment(live).text
    live.run(sampler, 200)
    assert "Healthy" in comment(live).text


@pytest.mark.parametrize("by_calls", [False, True])
def test_a_race_keeps_its_lanes_level(model, by_calls):
    comparison = Comparison(model, (sv.HMC(n_steps=20), sv.Metropolis()), 0, by_calls)
    hmc, walker = comparison.sides
    while hmc.live.history.count < 10 or comparison.busy:
        comparison.tick(1000, hmc.live.history.count < 10, 0.03, 0.01)
    assert walker.spent == pytest.approx(hmc.spent, rel=0.01)
    assert (walker.live.history.count > 100 * hmc.live.history.count) == by_calls


def test_buffers_stay_bounded():
    recent, thinned = Recent(100, 1), Thinned(100, 1)
    for rows in np.split(np.arange(10_000.0)[:, None], [1, 7, 300, 9000]):
        recent.add(rows)
        thinned.add(rows)
    assert recent.last(500)[:, 0].tolist() == list(range(9900, 10_000))
    assert thinned.rows[:, 0].tolist() == list(range(0, 10_000, 128))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"step_size": 1, "scaling": "identity"},
        {"sampler": "nuts", "x": "phi_c", "y": "phi_c", "iota": 0},
        {"sampler": "mh", "free": "psi", "theta": 0},
        {"sampler": "slice", "free": "iota"},
        {"sampler": "mala", "target": "ring"},
        {"sampler": "de", "jumps": True},
        {"sampler": "tempering", "target": "two-modes"},
        {"target": "funnel", "step_size": 1.5},
    ],
    ids=str,
)
def test_every_live_plot_draws_a_bounded_frame(settings):
    explorer = sv.Explorer(**settings)
    explorer.advance(3000 if settings.get("sampler") in ("nuts", "mh") else 30)
    views = ("phase", "pair", "traces", "energy", "gradient")
    frames = [explorer.view(name).select(Wire)[0].first for name in views]
    assert all(len(frame) > 200 for frame in frames)
    for name in ("equations", "status"):
        assert explorer.view(name).select(pn.pane.HTML)[0].object
    assert sum(map(len, frames)) < 80_000
    assert not any(word in frame for frame in frames for word in (" NaN", "Infinity"))


def test_no_frames_are_made_for_a_browser_that_lags(monkeypatch):
    woken, frames = [], []
    monkeypatch.setattr("smbhviz.ui.wire._ASK_AFTER_SECONDS", 1e6)
    monkeypatch.setattr(Wire, "post", lambda _, frame: frames.append(json.loads(frame)))
    wire = Wire(lambda: woken.append(True), None)
    assert not wire.ready
    wire._handle_msg({"hello": True})
    for _ in range(30):
        wire.send([], busy=True, always=True)
    monkeypatch.setattr("smbhviz.ui.wire._LAG_SECONDS", -1)
    assert not wire.ready
    # One answer is enough, so nothing waits on the last frame, which Panel may be holding back.
    wire._handle_msg({"painted": 1})
    assert wire.ready
    assert len(woken) == 2
    wire.send([], busy=True, always=True)
    assert [frame["number"] for frame in frames if frame["asks"]] == [1, 31]
    wire._handle_msg({"painted": 30})
    assert not wire.ready


def test_a_class_gets_fewer_frames_while_they_are_dear(monkeypatch):
    for name, fresh in (("_last_seen", {}), ("_watching", 0), ("_frame_cost", 0.0)):
        monkeypatch.setattr(workers, name, fresh)

    def period(visitors, cost):
        for _ in range(1000):
            workers.count_frame(cost)
        return [workers.share(visitor) for visitor in range(visitors)][-1][0]

    assert period(1, cost=3) == pytest.approx(workers.FRAME_SECONDS, rel=1e-3)
    assert 0.5 < 30 * 0.01 / period(30, cost=0.01) < 0.8  # of the server's loop
    assert period(30, cost=0.002) < 1 / 5


def test_an_explorer_is_read_and_set_from_python(model, run):
    explorer = sv.Explorer(model, sv.NUTS(), seed=1)
    explorer.advance(50)
    assert np.array_equal(explorer.chain["tc"], run.posterior["tc"][0, :50])
    explorer.sampler = "hmc"
    explorer.step_size = "1e-9"
    assert explorer.current_sampler() == sv.HMC(step_size=1e-9)
    explorer.chain = run
    explorer.advance(1)
    assert len(explorer.chain["psi"]) == 401
    assert explorer.chain["psi"][-1] == pytest.approx(run.posterior["psi"][0, -1], abs=1e-5)
    assert not explorer.running
    for name, value in (("n_steps", 10**4), ("scaling", "nonsense"), ("x", "mass"), ("chain", {})):
        with pytest.raises(sv.InputError):
            setattr(explorer, name, value)


def test_a_source_that_cannot_be_built_falls_back(model):
    explorer = sv.Explorer(model)
    explorer.apply({"m1": 1e10, "m2": 1e10})
    with pytest.raises(sv.InputError, match="no signal"):
        explorer.advance()
    assert explorer.source == sv.Source()


def test_the_live_sky_writes_no_label_on_another():
    plot, centres = SkyPlot(Style()), np.radians([[180, 184, 60], [-10, -10, 50]])
    plot.peaks = SkyPeaks(np.array([0.5, 0.3, 0.2]), centres, centres, np.arange(3), 1.0)
    drawn = {source.name: data for source, _, data in plot._draw_peaks()}
    assert drawn["sky.rings"]["text"] == ["peak 0", "", "peak 2"]
    assert "120°" in drawn["sky.degrees"]["text"]
    assert "180°" not in drawn["sky.degrees"]["text"]


def test_jumps_give_a_live_chain_the_twin_peak_and_the_draws_of_sample(model):
    explorer, peaks = sv.Explorer(model, sv.NUTS()), find_peaks(model)
    assert peaks.weights == pytest.approx([0.533, 0.467], abs=0.03)

    def shares():
        explorer.advance(600)
        return peaks.shares(np.transpose(list(explorer.chain.values()))[-600:])

    assert shares().tolist() == [1, 0]
    explorer.jumps = True
    assert shares() == pytest.approx(peaks.weights, abs=0.1)
    assert explorer._session.player.live.marks[-1] == (600, "jumps on")
    explorer.reset()
    explorer.advance(20)
    expected = sv.sample(model, draws=20, peaks="all").posterior["phi"][0]
    assert np.array_equal(explorer.chain["phi"], expected)


@pytest.mark.parametrize("sampler", [sv.HMC(0.0095, 20), sv.Metropolis(), sv.MALA(1.3)], ids=str)
def test_the_random_number_on_show_is_the_one_that_decided(model, sampler):
    live, fates = LiveChain(model, 0), []
    for _ in range(150):
        live.run(sampler, 1)
        arc = live.arcs[-1]
        fates.append(bool(arc.stat["accepted"]))
        assert (arc.uniform < arc.stat["acceptance_rate"]) == fates[-1]
    assert 10 < sum(fates) < 140


def drawn(explorer, view):
    """What the view's data sources first hold, by their names."""
    layout = explorer.view(view)
    changes = json.loads(layout.select(Wire)[0].first)
    figures = [pane.object for pane in layout.select(pn.pane.Bokeh)]
    sources = {s for figure in figures for s in figure.select({"type": ColumnDataSource})}
    return {s.name: decoded(changes[s.id]["data"]) for s in sources if s.id in changes}


def decoded(value):
    if isinstance(value, dict) and "f32" in value:
        return np.frombuffer(base64.b64decode(value["f32"]), "<f4")
    if isinstance(value, dict):
        return {key: decoded(item) for key, item in value.items()}
    return [decoded(item) for item in value] if isinstance(value, list) else value


def test_the_scalings_cross_is_l_steps_of_a_unit_momentum(model):
    sigma = model.fisher().sigma
    cross = drawn(sv.Explorer(model, step_size=0.004, n_steps=100), "pair")["pair.steps"]
    assert np.ptp(cross["x"][0]) == pytest.approx(0.8 * sigma["iota"], rel=1e-3)
    assert np.ptp(cross["y"][1]) == pytest.approx(0.8 * sigma["distance"], rel=1e-3)
    assert np.ptp(cross["y"][0]) == 0
    leaning = drawn(sv.Explorer(sv.Toy(), scaling="dense"), "pair")["pair.steps"]
    assert np.ptp(leaning["y"][0]) / np.ptp(leaning["x"][0]) == pytest.approx(0.95, rel=1e-3)


def test_contours_of_energy_are_circles_in_a_gaussian_well():
    levels = drawn(sv.Explorer(sv.Toy(), free="x"), "phase")["phase.levels"]
    sigma = (1 - 0.95**2) ** 0.5
    for radius, x, p in zip(np.arange(1, 7) / 2, levels["x"], levels["y"], strict=True):
        assert np.hypot(x / sigma, p) == pytest.approx(radius, abs=0.01)


def test_the_histogram_meets_the_curve_and_divergences_lie_in_the_neck():
    explorer = sv.Explorer(sv.Toy(), "nuts")
    explorer.advance(4000)
    traces = drawn(explorer, "traces")
    pile, bell = traces["trace-x.pile"]["x"], traces["trace-x.bell"]["x"]
    assert np.ptp(pile) == pytest.approx(np.ptp(bell), rel=0.15)
    funnel = sv.Explorer(sv.Toy("funnel"), step_size=0.5, n_steps=5, gradient="exact")
    for _ in range(500):
        funnel.advance()
    crosses = drawn(funnel, "pair")["pair.diverged"]["y"]
    assert len(crosses) == funnel.divergences > 5
    assert np.median(crosses) < -1.5


def test_nuts_marks_its_doublings_and_metropolis_shows_its_chances(model):
    explorer = sv.Explorer(model, sv.NUTS(step_size=0.1))
    explorer.advance()
    texts = drawn(explorer, "pair")["pair.note"]["text"]
    assert texts[:5] == ["U-turn", "2", "4", "8", "16"]
    explorer.sampler = "mh"
    explorer.advance(50)
    shown = drawn(explorer, "energy")
    assert len(shown["energy.kept"]["y"]) == round(50 * explorer.acceptance_rate)
    assert max(shown["energy.refused"]["y"]) < 1


def test_a_start_keeps_the_other_parameters_on_the_ridge(model):
    explorer = sv.Explorer(model, sv.Metropolis(1e-4), start="Chirp_Mass: 5")
    explorer.advance()
    values = np.ravel(list(explorer.chain.values()))
    assert values[0] == pytest.approx(
        model.to_physical(model.injection)[0] + 5 * model.fisher().sigma["chirp_mass"]
    )
    assert model.log_likelihood(model.from_physical(values)) == pytest.approx(-12.5, abs=3)
    explorer.start = "distance:-50"
    with pytest.raises(sv.InputError, match="outside the prior"):
        explorer.advance()


def test_the_guides_of_a_density_started_far_away_are_drawn_at_its_peak():
    density = sv.LogDensity(lambda x: -((x - [3, 4]) ** 2).sum() / 2, [60.0, -50.0])
    assert make_guides(density, np.arange(2)).centre == pytest.approx([3, 4], abs=0.05)
