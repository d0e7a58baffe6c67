//! Bounds from doubles against fractions, on models that are too large for the oracle.

use super::generator::{Shape, generate};
use super::rng::seeds;
use super::values::{ROUNDED, solve};
use crate::model::Optimum;
use crate::solve::Arithmetic;
use crate::solve::tally::{BARRED, TALLY};

/// Returns the share of the values whose bounds are not within the precision.
fn enclose(shape: Shape, count: u64) -> f64 {
    let (mut values, mut loose) = (0, 0);
    for seed in seeds(count) {
        let model = generate(seed, shape);
        for side in [Optimum::Min, Optimum::Max] {
            let [exact, rounded] = [Arithmetic::Exact, ROUNDED].map(|it| solve(&model, side, it));
            assert_eq!(exact.is_some(), rounded.is_some(), "seed {seed}, {side:?}");
            if let Some((exact, rounded)) = exact.zip(rounded) {
                assert!(rounded.contains(exact.exact().unwrap()), "seed {seed}, {side:?}");
                values += 1;
                loose += u32::from(!rounded.is_within(1e-6));
            }
        }
    }
    eprintln!("{loose} of {values} values are loose; {:?}", TALLY.with_borrow(Clone::clone));
    f64::from(loose) / f64::from(values)
}

#[track_caller]
pub fn assert_seen_to_work_and_to_give_up(methods: &[&'static str]) {
    let tally = TALLY.with_borrow(Clone::clone);
    for &method in methods {
        assert!(
            [true, false].iter().all(|&it| tally.contains_key(&(method, it))),
            "{method}: {tally:?}"
        );
    }
}

#[test]
fn ties_and_tiny_probabilities_are_enclosed() {
    let shape =
        Shape { states: 14, choosers: 14, values: 3, frontier: false, rewards: true, tiny: true };
    assert!(enclose(shape, 300) < 0.05);
    // Else few of these cycles would be solved in doubles.
    BARRED.set(Some("small cycles"));
    assert!(enclose(shape, 300) < 0.05);
    BARRED.set(None);
    assert_seen_to_work_and_to_give_up(&[
        "small cycles",
        "margins",
        "plateaus",
        "finer margins",
        "choices",
        "traps",
    ]);
}

#[test]
fn larger_models_are_enclosed() {
    let shape = Shape {
        states: 150,
        choosers: 150,
        values: 3,
        frontier: false,
        rewards: true,
        tiny: false,
    };
    assert!(enclose(shape, 10) < 0.05);
}
