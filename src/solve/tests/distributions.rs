//! Each value's bounds against its own best and worst scheduler.

use super::generator::{Shape, generate};
use super::oracle::{optimum, outcomes};
use super::rng::{Rng, seeds};
use crate::limits::{Limits, Meter};
use crate::model::{Edge, Kind, Model, Optimum};
use crate::number::{Bounds, integer};
use crate::solve::{Analysis, Arithmetic};

/// Each rung may end with a value of its own, or lead on. So the halving cuts one prefix after another.
fn ladder(seed: u64) -> Model {
    let (mut model, rng) = (Model::new(), &mut Rng(seed));
    model.weights = (0..=5).map(|fifths| (integer(fifths) / integer(5)).into()).collect();
    let rungs = rng.between(5, 12);
    model.values = (0..=rungs).map(integer).collect();
    (0..rungs).for_each(|_| _ = model.add_state(Kind::Inner));
    let last = model.add_done_state(rungs as usize);
    for rung in 0..last {
        let end = model.add_done_state(rung as usize);
        for _ in 0..1 + u32::from(rung == 0 || rng.percent(20)) {
            let weight = rng.between(1, 4);
            model.add_choice(
                rung,
                [Edge { target: end, weight }, Edge { target: rung + 1, weight: 5 - weight }],
            );
        }
    }
    model
}

#[test]
fn each_mass_has_the_bounds_of_its_own_schedulers() {
    let shape =
        Shape { states: 9, choosers: 3, values: 7, frontier: true, rewards: false, tiny: true };
    let (limits, mut masses, mut loose) = (Limits::default(), 0, 0);
    let meter = &mut Meter::new(&limits);
    for seed in seeds(150) {
        let model = if seed % 5 == 4 { ladder(seed) } else { generate(seed, shape) };
        let (analysis, outcomes) = (Analysis::of(&model, meter).unwrap(), outcomes(&model));
        let [exact, rounded] = [Arithmetic::Exact, Arithmetic::Rounded { precision: 1e-6 }]
            .map(|arithmetic| analysis.distribution(true, arithmetic, meter).unwrap());
        if exact.defined != Some(true) {
            continue;
        }
        for ((value, exact), (_, rounded)) in exact.masses.iter().zip(&rounded.masses) {
            let end = |side| {
                let counts = |state| match model.kind(state) {
                    Kind::Done => model.values[model.value_index(state)] == *value,
                    _ => side == Optimum::Max,
                };
                optimum(&model, &outcomes, side, |state| integer(u8::from(counts(state)))).unwrap()
            };
            let (least, most) = (end(Optimum::Min), end(Optimum::Max));
            assert!(rounded.contains(&least) && rounded.contains(&most), "seed {seed}: {value}");
            let excess = rounded.width().unwrap() - (&most - &least);
            loose += usize::from(excess > integer(10).pow(-6));
            masses += 1;
            assert_eq!(*exact, Bounds::between(least, most), "seed {seed}: {value}");
        }
    }
    assert!(masses > 0 && 20 * loose <= masses, "{loose} of {masses} are loose");
}
