//! Costs, variances and covariances of random programs, against the interpreter.

use std::cell::Cell;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::ast::{Binary, Expr, Program, whole};
use super::judge::{Answer, check, ensure};
use super::meaning::{Meaning, Query, Truth};
use super::{Shape, for_programs, for_walks, interpret};

const SIGNED: Shape = Shape { signed: true, ..Shape::FINITE };
const CUT_SHORT: [&[&str]; 4] = [
    &["--depth", "1"],
    &["--depth", "3"],
    &["--max-states", "12", "--small-step"],
    &["--max-states", "5", "--no-certificates"],
];

/// `None` for infinity. A scheduler with runs that were cut may have any cost from its lower bound up.
fn cost(meaning: &Meaning, operator: &'static str) -> Option<Truth> {
    let (program, is_maximum) = (meaning.program, operator == "Rmax");
    let proper = meaning.outcomes.iter().filter(|it| it.diverged.is_zero()).cloned().collect_vec();
    if proper.is_empty() || is_maximum && proper.len() < meaning.outcomes.len() {
        return None;
    }
    let query = Query::new(program, operator, &program.post);
    let among = |outcomes| Meaning { program, outcomes }.truth(&query);
    let followed = proper.iter().filter(|it| it.cut.is_zero()).cloned().collect_vec();
    Some(match among(proper) {
        Truth::Between { lower, defined, .. } => {
            let upper = match among(followed) {
                Truth::Exactly(value) if !is_maximum => Some(value),
                _ => None,
            };
            Truth::Between { lower, upper, defined }
        }
        known => known,
    })
}

fn is_sound(answer: &Answer, truth: Option<&Truth>) -> Result<(), String> {
    let is_infinite = answer.infinite == Some(true);
    match truth {
        None => {
            let is_open =
                answer.upper.is_none() && !answer.complete && answer.undefined != Some(true);
            ensure!(is_infinite || is_open, "{answer:?}\nbut it is infinite");
            Ok(())
        }
        Some(Truth::Between { upper: None, .. }) if is_infinite => Ok(()),
        Some(truth) => {
            ensure!(!is_infinite, "{answer:?}\nbut it is {truth}");
            answer.is_sound(truth)
        }
    }
}

/// Counts the costs that were infinite, and the least ones that were finite though the greatest was not.
fn costs_hold(program: &Program, seen: &Cell<[usize; 2]>) -> Result<(), String> {
    let meaning = interpret(program, &[]);
    let truths = ["Rmin", "Rmax"].map(|it| cost(&meaning, it));
    let texts = ["Rmin", "Rmax"].map(|it| Query::new(program, it, &program.post).text());
    let whole: [&[&str]; 2] = [&["--max-states", "3000"], &["--max-states", "3000", "--exact"]];
    for options in whole.into_iter().chain(CUT_SHORT) {
        for (answer, truth) in check(program, &texts, options)?.results.iter().zip(&truths) {
            let mut judged = is_sound(answer, truth.as_ref());
            if let (Some(truth), Some(false)) = (truth, answer.infinite) {
                judged = judged.and_then(|()| answer.is_tight());
                if options.contains(&"--exact") && answer.complete {
                    judged = judged.and_then(|()| answer.is_exactly(truth));
                }
            }
            judged.map_err(|why| format!("{options:?}: {why}"))?;
        }
    }
    let ([infinite, avoided], [least, greatest]) = (seen.get(), truths.map(|it| it.is_none()));
    seen.set([infinite + usize::from(least), avoided + usize::from(greatest && !least)]);
    Ok(())
}

#[test]
fn costs_are_those_of_the_schedulers_under_which_no_run_diverges() {
    let seen = Cell::default();
    for shape in [Shape::FINITE, SIGNED] {
        for_programs(6, shape, |program| costs_hold(program, &seen));
        for_walks(10, shape, 8, |program| costs_hold(program, &seen));
    }
    assert!(!seen.get().contains(&0), "{seen:?}");
}

#[test]
fn costs_get_sound_bounds_on_infinite_programs() {
    for_programs(5, Shape { counting: true, ..Shape::UNBOUNDED }, |program| {
        costs_hold(program, &Cell::default())
    });
}

/// From the definition, with what the interpreter has cut counted as diverging.
fn covariance(meaning: &Meaning, arguments: [&Expr; 2]) -> Option<BigRational> {
    let [outcome] = &meaning.outcomes[..] else { unreachable!("there is no choice") };
    let kept = Some(whole(1) - &outcome.blocked).filter(Signed::is_positive)?;
    let at = |values| arguments.map(|it| meaning.program.evaluate(it, values, &[]));
    let mut points = outcome.ends.iter().map(|(values, p)| (at(values), p / &kept)).collect_vec();
    points.push(([whole(0), whole(0)], (&outcome.diverged + &outcome.cut) / &kept));
    assert!(points.iter().map(|it| &it.1).sum::<BigRational>().is_one());
    let mean = |index: usize| points.iter().map(|(it, p)| &it[index] * p).sum::<BigRational>();
    let means = [mean(0), mean(1)];
    Some(points.iter().map(|([f, g], p)| (f - &means[0]) * (g - &means[1]) * p).sum())
}

/// Counts the exact answers for programs that the interpreter cannot finish.
fn spreads_hold(program: &Program, beyond: &Cell<usize>) -> Result<(), String> {
    let meaning = interpret(program, &[]);
    let outcome = &meaning.outcomes[0];
    let cut = &outcome.cut / (whole(1) - &outcome.blocked).max(whole(10).pow(-99));
    if cut > whole(10).pow(-12) {
        return Ok(());
    }
    let (post, goal) = (&program.post, &program.goal);
    let far = &Binary::Add.of(post.clone(), Expr::Number(2_000_000_000));
    let pairs = [[post, post], [far, far], [post, goal], [far, goal]];
    let texts = pairs.map(|[f, g]| match std::ptr::eq(f, g) {
        true => format!("Var=? [{}]", program.show(f)),
        false => format!("Cov=? [{}, {}]", program.show(f), program.show(g)),
    });
    let truths = pairs.map(|pair| match covariance(&meaning, pair) {
        None => Truth::Undefined,
        Some(value) if cut.is_zero() => Truth::Exactly(value),
        Some(value) => {
            // Counters grow by small steps, so the runs that were cut are of no other size than these.
            let slack = &cut * whole(10).pow(if std::ptr::eq(pair[0], far) { 21 } else { 9 });
            Truth::Between {
                lower: Some(&value - &slack),
                upper: Some(value + slack),
                defined: true,
            }
        }
    });
    let whole: [&[&str]; 2] = [&["--max-states", "3000"], &["--max-states", "3000", "--exact"]];
    for options in whole.into_iter().chain(CUT_SHORT) {
        let signed = Program { signed: true, ..program.clone() };
        for (answer, truth) in check(&signed, &texts, options)?.results.iter().zip(&truths) {
            let mut judged = answer.is_sound(truth).and_then(|()| answer.is_tight());
            if options.contains(&"--exact") && answer.complete {
                judged = judged.and_then(|()| answer.is_exactly(truth));
                beyond.set(beyond.get() + usize::from(!cut.is_zero()));
            }
            judged.map_err(|why| format!("{options:?}: {why}"))?;
        }
    }
    Ok(())
}

#[test]
fn variances_and_covariances_are_those_of_the_final_distribution() {
    let holds = |program: &Program| spreads_hold(program, &Cell::default());
    for_programs(6, Shape { nondeterminism: false, ..SIGNED }, holds);
    for_walks(4, Shape { nondeterminism: false, ..Shape::FINITE }, 8, holds);
}

#[test]
fn variances_get_sound_bounds_on_infinite_programs() {
    let (shape, beyond) = (Shape { nondeterminism: false, ..Shape::UNBOUNDED }, Cell::default());
    for_programs(3, Shape { counting: true, ..shape }, |program| spreads_hold(program, &beyond));
    for_walks(4, shape, 3, |program| spreads_hold(program, &beyond));
    assert!(beyond.get() > 0);
}
