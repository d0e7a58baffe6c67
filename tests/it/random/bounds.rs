//! What `check` says about random programs, against the interpreter.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::ast::{Program, whole};
use super::judge::{Answer, check, ensure, rational, texts};
use super::meaning::{Meaning, Query, Truth};
use super::{Shape, for_programs, for_walks, interpret};

const EXTREME: Shape = Shape { extreme: true, ..Shape::FINITE };

/// Checks all queries of `program` with `options`, and has `judge` look at each answer.
fn judge_queries(
    program: &Program,
    options: &[&str],
    judge: impl Fn(&Answer, &Query, &Meaning) -> Result<(), String>,
) -> Result<(), String> {
    let (meaning, queries) = (interpret(program, &[]), program.queries());
    let report = check(program, &texts(&queries), options)?;
    report
        .results
        .iter()
        .zip(&queries)
        .try_for_each(|(answer, query)| judge(answer, query, &meaning))
}

fn sound_and_tight(answer: &Answer, query: &Query, meaning: &Meaning) -> Result<(), String> {
    answer.is_sound(&meaning.truth(query))?;
    answer.is_tight()
}

/// Counters grow by small steps, so no run that the interpreter cut has a value of 10^9. Without
/// that assumption, nothing would tell against too high an expectation.
fn sound_on_infinite(answer: &Answer, query: &Query, meaning: &Meaning) -> Result<(), String> {
    answer.is_sound(&meaning.truth_assuming(query, Some(whole(1_000_000_000))))?;
    answer.is_tight()
}

#[test]
fn finite_programs_get_tight_bounds() {
    for_programs(60, Shape::FINITE, |program| {
        judge_queries(program, &["--max-states", "100000"], sound_and_tight)
    });
}

#[test]
fn bounds_hold_beyond_the_range_of_doubles() {
    for_programs(10, EXTREME, |program| {
        judge_queries(program, &["--max-states", "100000"], sound_and_tight)
    });
}

#[test]
fn bounds_hold_on_infinite_programs() {
    for_programs(30, Shape::UNBOUNDED, |program| {
        judge_queries(program, &["--max-states", "3000"], sound_on_infinite)
    });
}

#[test]
fn bounds_hold_where_unbounded_counters_are_capped_or_paid() {
    for_programs(20, Shape { counting: true, ..Shape::UNBOUNDED }, |program| {
        judge_queries(program, &["--max-states", "3000"], sound_on_infinite)
    });
}

fn exact_if_complete(answer: &Answer, query: &Query, meaning: &Meaning) -> Result<(), String> {
    match meaning.is_complete() {
        true => answer.is_exactly(&meaning.truth(query)),
        false => answer.is_sound(&meaning.truth(query)),
    }
}

#[test]
fn exact_values_are_the_interpreters() {
    for_programs(50, Shape::FINITE, |program| {
        judge_queries(program, &["--exact", "--max-states", "5000"], exact_if_complete)
    });
}

#[test]
fn walks_get_tight_bounds() {
    for_walks(30, Shape::FINITE, 20, |program| judge_queries(program, &[], sound_and_tight));
}

#[test]
fn walks_with_tiny_probabilities_get_tight_bounds() {
    for_walks(20, EXTREME, 7, |program| judge_queries(program, &[], sound_and_tight));
}

#[test]
fn walks_that_count_their_steps_get_sound_bounds() {
    let shape = Shape { nondeterminism: false, ..Shape::UNBOUNDED };
    for_walks(10, shape, 4, |program| judge_queries(program, &[], sound_on_infinite));
}

/// Thresholds at the value and just above and below it, with their verdicts.
fn thresholds(query: &Query, truth: &Truth) -> Vec<(String, bool)> {
    let Truth::Exactly(value) = truth else {
        return vec![(query.threshold(">=", 0), false), (query.threshold("<=", 0), true)];
    };
    let hair = value.abs() * whole(10).pow(-25);
    let mut cases = [(">=", true), (">", false), ("<=", true), ("<", false)]
        .map(|(comparison, holds)| (query.threshold(comparison, value), holds))
        .to_vec();
    if !value.is_zero() && *value != whole(1) {
        cases.push((query.threshold(">", value - &hair), true));
        cases.push((query.threshold(">=", value + &hair), false));
    }
    cases
}

fn decides_ties(program: &Program) -> Result<(), String> {
    let meaning = interpret(program, &[]);
    if !meaning.is_complete() {
        return Ok(());
    }
    let mut cases = Vec::new();
    for query in program.queries() {
        let truth = meaning.truth(&query);
        cases.extend(thresholds(&query, &truth));
        // A bare threshold speaks of all schedulers: of the minimum from below, else the maximum.
        if let (kind, optimum @ ("min" | "max")) = query.operator.split_at(1) {
            let prefix = format!("{kind}{}", if optimum == "min" { '>' } else { '<' });
            let bare = thresholds(&Query::new(program, kind, &query.operand), &truth);
            cases.extend(bare.into_iter().filter(|(text, _)| text.starts_with(&prefix)));
        }
    }
    let (properties, verdicts): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
    for (answer, holds) in check(program, &properties, &[])?.results.iter().zip(verdicts) {
        ensure!(answer.verdict == Some(holds.to_string()), "{answer:?}\nbut it is {holds}");
    }
    Ok(())
}

#[test]
fn thresholds_are_decided_at_exact_ties() {
    for_programs(30, Shape::FINITE, decides_ties);
}

#[test]
fn thresholds_are_decided_beyond_the_range_of_doubles() {
    for_programs(8, EXTREME, decides_ties);
}

#[test]
fn thresholds_are_decided_on_walks() {
    for_walks(15, Shape::FINITE, 12, decides_ties);
}

#[test]
fn distributions_enclose_every_mass() {
    for_programs(30, Shape { nondeterminism: false, ..Shape::UNBOUNDED }, |program| {
        let meaning = interpret(program, &[]);
        let [outcome] = &meaning.outcomes[..] else { unreachable!("there is no choice") };
        let unblocked = whole(1) - &outcome.blocked;
        let mut masses = (outcome.ends.iter())
            .map(|(values, p)| (program.evaluate(&program.post, values, &[]), p / &unblocked))
            .into_grouping_map()
            .sum();
        let options = ["--dist", &program.show(&program.post), "--max-states", "2000"];
        let answer = &check(program, &[], &options)?.results[0];
        if unblocked.is_zero() || answer.undefined == Some(true) {
            return answer.is_sound(&meaning.truth(&program.queries()[0]));
        }
        for entry in answer.distribution.iter().flatten() {
            let least = masses.remove(&entry.value.parse().unwrap()).unwrap_or_default();
            let most = &least + &outcome.cut / &unblocked;
            let encloses = rational(entry.lower) <= most && least <= rational(entry.upper);
            ensure!(encloses, "--dist {}: {entry:?}\nbut the mass is {least}", options[1]);
            ensure!(!answer.complete || entry.upper - entry.lower <= 1e-6, "{entry:?} is too wide");
        }
        let unlisted: BigRational = masses.into_values().sum();
        let covered = answer.rest.is_some_and(|rest| unlisted <= rational(rest));
        ensure!(covered, "--dist {}: {answer:?}\nleaves out {unlisted}", options[1]);
        Ok(())
    });
}

/// Each of `limits`, from the tightest, gives sound bounds that lie within those before. That holds
/// of unrolling alone: a certificate's slack is not the same in each frontier state.
fn only_tightens(
    program: &Program,
    option: &str,
    limits: &[&str],
    others: &[&str],
) -> Result<(), String> {
    let (meaning, queries) = (interpret(program, &[]), program.queries());
    let mut earlier: Vec<Answer> = Vec::new();
    for limit in limits {
        let options =
            [&[option, limit, "--precision", "1e-11", "--no-certificates"], others].concat();
        let answers = check(program, &texts(&queries), &options)?.results;
        for (answer, query) in answers.iter().zip(&queries) {
            answer.is_sound(&meaning.truth(query)).map_err(|why| format!("{options:?}: {why}"))?;
        }
        for (before, after) in earlier.iter().zip(&answers) {
            let upper = |answer: &Answer| answer.upper.unwrap_or(f64::INFINITY);
            let lower = |answer: &Answer| answer.lower.unwrap_or(f64::NEG_INFINITY);
            let within = lower(after) >= lower(before) - 1e-9 * lower(before).abs() - 1e-300
                && upper(after) <= upper(before) + 1e-9 * upper(before).abs() + 1e-300;
            let settled = before.undefined.is_none() || before.undefined == after.undefined;
            ensure!(
                settled && (within || after.undefined == Some(true)),
                "{options:?} loosens {}:\n{before:?}\n{after:?}",
                after.property
            );
        }
        earlier = answers;
    }
    Ok(())
}

#[test]
fn bounds_only_tighten_with_depth() {
    for_programs(25, Shape::UNBOUNDED, |program| {
        only_tightens(program, "--depth", &["0", "1", "2", "3", "5"], &[])
    });
}

#[test]
fn small_step_bounds_only_tighten_with_depth() {
    for_programs(20, Shape::UNBOUNDED, |program| {
        only_tightens(program, "--depth", &["0", "1", "2", "4"], &["--small-step"])
    });
}

#[test]
fn bounds_on_walks_only_tighten_with_depth() {
    for_walks(15, Shape::FINITE, 12, |program| {
        only_tightens(program, "--depth", &["0", "1", "2", "3", "5"], &[])
    });
}

#[test]
fn bounds_only_tighten_with_more_states() {
    for_programs(20, Shape::UNBOUNDED, |program| {
        only_tightens(program, "--max-states", &["10", "30", "100", "300"], &["--small-step"])
    });
}

#[test]
fn certified_bounds_of_shallow_models_hold() {
    for shape in [Shape::UNBOUNDED, Shape { finite: false, ..SIGNED }] {
        for_programs(10, shape, |program| {
            let (meaning, queries) = (interpret(program, &[]), program.queries());
            let answers = check(program, &texts(&queries), &["--depth", "1"])?.results;
            answers
                .iter()
                .zip(&queries)
                .try_for_each(|(it, query)| it.is_sound(&meaning.truth(query)))
        });
    }
}

const SIGNED: Shape = Shape { signed: true, ..Shape::FINITE };

#[test]
fn signed_queries_get_their_values_and_sound_bounds_on_the_way() {
    for_programs(40, SIGNED, |program| {
        judge_queries(program, &["--max-states", "100000"], sound_and_tight)?;
        judge_queries(program, &["--exact", "--max-states", "5000"], exact_if_complete)?;
        only_tightens(program, "--depth", &["0", "1", "2", "4"], &[])
    });
}

#[test]
fn signed_queries_get_sound_bounds_on_infinite_programs() {
    for_programs(25, Shape { finite: false, ..SIGNED }, |program| {
        judge_queries(program, &["--max-states", "3000"], sound_on_infinite)?;
        only_tightens(program, "--depth", &["0", "1", "3"], &[])
    });
}

#[test]
fn signed_thresholds_are_decided_at_exact_ties() {
    for_programs(15, SIGNED, decides_ties);
    for_programs(5, Shape { extreme: true, ..SIGNED }, decides_ties);
    for_walks(15, SIGNED, 12, decides_ties);
}
