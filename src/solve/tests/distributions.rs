//! Each value's bounds against its own best and worst scheduler.

use super::generator::{Shape, generate};
use super::oracle::{optimum, outcomes};
use super::rng::seeds;
use crate::limits::{Limits, Meter};
use crate::model::{Kind, Optimum};
use crate::number::{Bounds, integer};
use crate::solve::{Analysis, Arithmetic};

#[test]
fn each_mass_has_the_bounds_of_its_own_schedulers() {
    let shape =
        Shape { states: 9, choosers: 3, values: 7, frontier: true, rewards: false, tiny: true };
    let (limits, mut masses, mut loose) = (Limits::default(), 0, 0);
    let meter = &mut Meter::new(&limits);
    for seed in seeds(150) {
        let model = generate(seed, shape);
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
