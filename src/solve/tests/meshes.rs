//! Grids that are large enough for sweeps, factors, threads and stops. Their values have closed forms.

use std::num::NonZeroUsize;
use std::time::Duration;

use itertools::{Itertools, iproduct};

use super::cyclic::assert_seen_to_work_and_to_give_up;
use super::rng::{Rng, seeds};
use super::values::ROUNDED;
use crate::limits::{Limits, Meter};
use crate::model::{Edge, Kind, Model, Optimum, Weight};
use crate::number::{Bounds, Rational, integer};
use crate::solve::tally::TALLY;
use crate::solve::{Analysis, Question};

/// A walk on a tube, from one step above its lower rim, that is worth 1 at the upper rim. Each choice
/// gives the odds of up, down and either way round. Going round changes nothing, so it is a gambler's ruin.
fn tube((height, girth): (u32, u32), choices: &[[Rational; 3]]) -> Model {
    tube_with((height, girth), |place| [place + 1, place + girth - 1], choices)
}

/// The same, where the two ways round lead to these places.
fn tube_with(
    (height, girth): (u32, u32),
    round: impl Fn(u32) -> [u32; 2],
    choices: &[[Rational; 3]],
) -> Model {
    let mut model = Model::new();
    model.values = vec![integer(0), integer(1)];
    let count = (height - 1) * girth;
    (0..count).for_each(|_| _ = model.add_state(Kind::Inner));
    let rims = [0, 1].map(|value| model.add_done_state(value));
    for [up, down, round] in choices {
        let total = up + down + round + round;
        model.weights.extend([up, down, round].map(|odds| Weight::from(odds / &total)));
    }
    for (level, place) in iproduct!(1..height, 0..girth) {
        let state = |level: u32, place: u32| match level {
            0 => rims[0],
            _ if level == height => rims[1],
            _ => (level - 1) * girth + place % girth,
        };
        for first in (0..).step_by(3).take(choices.len()) {
            let ways = [
                (level + 1, place, 0),
                (level - 1, place, 1),
                (level, round(place)[0], 2),
                (level, round(place)[1], 2),
            ];
            let edges = ways.map(|(level, place, way)| Edge {
                target: state(level, place),
                weight: first + way,
            });
            model.add_choice(state(level, place), edges);
        }
    }
    model
}

fn ruin(height: u32, [up, down, _]: &[Rational; 3]) -> Rational {
    let ratio = down / up;
    match up == down {
        true => integer(height).recip(),
        false => (integer(1) - &ratio) / (integer(1) - ratio.pow(height as i32)),
    }
}

fn odds(up: u64, down: u64, round: u64) -> [Rational; 3] {
    [up, down, round].map(integer)
}

fn solve(model: &Model, optimum: Optimum, meter: &mut Meter) -> Bounds {
    let analysis = Analysis::of(model, &mut Meter::new(&Limits::default())).unwrap();
    let question = Question { optimum, post_bounds: &Bounds::default(), may_block: false };
    analysis.solve(question, ROUNDED, meter).unwrap().bounds()
}

#[track_caller]
fn assert_tight(size: (u32, u32), choices: &[[Rational; 3]]) {
    let model = tube(size, choices);
    let values = choices.iter().map(|choice| ruin(size.0, choice)).sorted().collect_vec();
    let ends = [(Optimum::Max, &values[values.len() - 1]), (Optimum::Min, &values[0])];
    for (optimum, value) in ends.into_iter().take(choices.len()) {
        let bounds = solve(&model, optimum, &mut Meter::new(&Limits::default()));
        let shown = (bounds.lower_f64(), bounds.upper_f64());
        assert!(bounds.contains(value) && bounds.is_within(1e-6), "{optimum:?}: {shown:?}");
    }
}

#[test]
fn chains_get_tight_bounds_at_any_drift() {
    assert_tight((40, 40), &[odds(1, 1, 1)]);
    assert_tight((40, 40), &[odds(2, 3, 1)]);
    assert_tight((8, 300), &[odds(30, 1, 1)]);
    // Runs take 1e13 steps, which is too long for a residual in doubles.
    assert_tight((30, 30), &[odds(1, 1, 1 << 40)]);
    // The value is 1e-348.
    assert_tight((30, 30), &[odds(1, 1_000_000_000_000, 1_000_000_000_000)]);
    assert_seen_to_work_and_to_give_up(&["visits"]);
    assert!(TALLY.with_borrow(|it| it.contains_key(&("intervals", true))));
}

#[test]
fn choices_get_tight_bounds_with_ties_and_near_ties() {
    assert_tight((20, 12), &[odds(1, 1, 1), odds(2, 2, 1), odds(1, 1, 50)]);
    assert_tight((20, 12), &[odds(1, 1, 1), odds(1_000_000_001, 1_000_000_000, 1_000_000_000)]);
    assert_tight((20, 12), &[odds(37, 1, 1), odds(1, 37, 1), odds(1, 1, 18)]);
    // A tied choice that takes 1e14 steps, and one that gains on each of them.
    assert_tight((12, 8), &[odds(1, 1, 1), odds(1, 1, 1 << 40)]);
    assert_tight((12, 8), &[odds(1, 1, 1), odds(3, 2, 1 << 40)]);
    assert_seen_to_work_and_to_give_up(&["factors", "margins", "plateaus"]);
}

/// A de Bruijn graph is as wide as a mesh of many dimensions, with few states.
#[test]
fn random_wide_meshes_get_tight_bounds() {
    for seed in seeds(12) {
        let rng = &mut Rng(seed);
        let (height, factor, bits) = (rng.between(3, 4), rng.between(2, 4), 5 + 4 * (seed % 12));
        let mut choice = || odds(rng.between(1, 9).into(), rng.between(1, 9).into(), 1 << bits);
        let choices = (0..=u64::from(seed % 4 == 0)).map(|_| choice()).collect_vec();
        let model = tube_with((height, 127), |at| [factor * at, factor * at + 1], &choices);
        let bounds = solve(&model, Optimum::Max, &mut Meter::new(&Limits::default()));
        let value = choices.iter().map(|choice| ruin(height, choice)).max().unwrap();
        assert!(bounds.contains(&value) && bounds.is_within(1e-6), "seed {seed}");
    }
    assert_seen_to_work_and_to_give_up(&["krylov"]);
}

#[test]
fn bounds_are_the_same_on_any_number_of_threads() {
    let model = tube((96, 96), &[odds(1, 1, 1)]);
    let on = |threads| {
        let limits = Limits::default().with_threads(NonZeroUsize::new(threads).unwrap());
        solve(&model, Optimum::Max, &mut Meter::new(&limits))
    };
    let alone = on(1);
    assert!(alone.contains(&integer(96).recip()) && alone.is_within(1e-6));
    assert_eq!(alone, on(3));
    assert!(TALLY.with_borrow(|it| it.contains_key(&("branches", true))));
}

/// The deadline has passed, and the meter finds that out at one stage after another. Before the
/// search has begun there is nothing to return.
#[test]
fn a_stopped_solve_returns_the_bounds_it_has() {
    let limits = Limits::default().with_timeout(Duration::ZERO);
    let choices = [odds(3, 1, 1), odds(2, 1, 1)];
    for (count, optimum) in [(1, Optimum::Max), (2, Optimum::Max), (2, Optimum::Min)] {
        let value = ruin(12, &choices[usize::from(optimum == Optimum::Min)]);
        let (model, mut useful) = (tube((12, 60), &choices[..count]), 0);
        for work in std::iter::successors(Some(1000), |it| Some(it * 9 / 8)) {
            let grace = Duration::from_secs(3600);
            let meter = &mut Meter::new(&limits).with_grace(grace).with_interval(work);
            let bounds = solve(&model, optimum, meter);
            assert!(bounds.contains(&value), "{count} choices, {optimum:?}, after {work}");
            if meter.on_time().is_ok() {
                break;
            }
            useful += u32::from(bounds.width().unwrap() < integer(9) / integer(10));
        }
        assert!(useful > 0, "{count} choices, {optimum:?}");
    }
}
