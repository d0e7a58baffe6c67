//! The schedulers and runs of random programs, with reductions on, against the plain interpreter.

use std::collections::BinaryHeap;

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};
use serde_json::{Value, json};

use super::ast::{Program, whole};
use super::graph::generate_walk;
use super::judge::{ensure, rational};
use super::meaning::{Meaning, Query, Truth};
use super::replay::{Listing, Move, State, fraction};
use super::sugar::{Twins, generate_twins};
use super::{Reading, Shape, for_each, generate, generate_network, generate_scores, seeds};
use crate::support::Sandbox;

const RUNS: usize = 3;

/// What the checks came across, so that they are seen to have had something to check.
#[derive(Debug, Default)]
struct Tally {
    programs: usize,
    exact_values: usize,
    bounds: usize,
    least_costs: usize,
    infinite_costs: usize,
    rules_that_matter: usize,
    runs: usize,
    proved_likeliest: usize,
}

fn with_choices(seed: u64, generate: impl Fn(u64) -> Program) -> Program {
    (0..).map(|it| generate(1000 * seed + it)).find(Program::is_nondeterministic).unwrap()
}

fn explain(program: &Program, flags: &[&str], tally: &mut Tally) -> Result<(), String> {
    let (listing, mut queries) = (Listing::of(program), program.queries());
    let costs = ["Rmin", "Rmax"].into_iter().filter(|_| program.is_nondeterministic());
    queries.extend(costs.map(|it| Query::new(program, it, &program.post)));
    let (runs, texts) = (RUNS.to_string(), queries.iter().map(Query::text).collect::<Vec<_>>());
    let mut args = vec!["check", "prog.pgcl", "--json", "--scheduler", "--runs", &runs];
    args.extend(flags.iter().copied().chain(texts.iter().flat_map(|it| ["--prop", it])));
    let run = Sandbox::with_program(&listing.text).run(&args);
    ensure!(run.code == 0, "{args:?} ended with {}: {}", run.code, run.stderr);
    tally.programs += 1;
    for (query, result) in queries.iter().zip(run.json()["results"].as_array().unwrap()) {
        let checked = check_scheduler(&listing, query, result, tally)
            .and_then(|()| check_runs(&listing, query, result, tally));
        let abridged = || result.to_string().chars().take(2000).collect::<String>();
        checked.map_err(|it| format!("{}{flags:?}: {it}\n{}", listing.text, abridged()))?;
    }
    Ok(())
}

fn check_scheduler(
    listing: &Listing,
    query: &Query,
    result: &Value,
    tally: &mut Tally,
) -> Result<(), String> {
    let scheduler = result["scheduler"].as_array().ok_or("there is no scheduler")?;
    if !listing.program.is_nondeterministic() {
        ensure!(scheduler.is_empty(), "there is no choice");
        return Ok(());
    }
    let is_maximum = query.operator.ends_with("max");
    tally.rules_that_matter += usize::from(scheduler.iter().any(|it| it["choice"] == "right"));
    let rules = result["scheduler_rules"].as_array().unwrap();
    let has_all_rules = !result["scheduler_rules"].to_string().contains("no short rule");
    // The entries, and then the rules. What they leave open must not matter.
    let mut seen = Vec::new();
    for (by_rules, fallback) in [(false, 0), (false, 1), (true, 0), (true, 1)] {
        if by_rules && !has_all_rules {
            break;
        }
        let (mut uses, mut missing) = (vec![0; scheduler.len()], 0);
        let outcome = listing.follow(
            |place, state| {
                let entry = listing.entry(scheduler, place, state);
                *entry.map_or(&mut missing, |it| &mut uses[it]) += 1;
                let side = match by_rules {
                    true => listing.rule(rules, place, state),
                    false => entry.map(|it| usize::from(scheduler[it]["choice"] == "right")),
                };
                side.unwrap_or(fallback)
            },
            &mut seen,
        );
        let Some(outcome) = outcome else { continue };
        let is_whole = outcome.cut.is_zero();
        if query.operator.starts_with('R') {
            let is_infinite = result["infinite"] == true;
            let is_bounded = !is_maximum && result["scheduler_attains"].is_number();
            ensure!(!is_bounded || outcome.diverged.is_zero(), "the scheduler diverges");
            if is_infinite {
                let may_diverge = !outcome.diverged.is_zero() || !is_whole;
                ensure!(may_diverge, "the scheduler has a finite cost");
                tally.infinite_costs += usize::from(is_whole);
                continue;
            }
            tally.least_costs += usize::from(is_bounded && is_whole);
        }
        let truth = Meaning { program: listing.program, outcomes: vec![outcome] }.truth(query);
        ensure!(
            by_rules || !is_whole || missing > 0 || !uses.contains(&0),
            "an entry is never used: {uses:?}"
        );
        let (least, most) = match &truth {
            Truth::Undefined => {
                ensure!(result["undefined"] != false, "the scheduler is always blocked");
                continue;
            }
            Truth::Exactly(value) => (Some(value), Some(value)),
            Truth::Between { lower, upper, .. } => (lower.as_ref(), upper.as_ref()),
        };
        if result["undefined"] == true || result.get("assumes").is_some() {
            ensure!(result["undefined"] != true || !is_whole, "the scheduler gets {truth}");
            continue;
        }

        let attains = |bound: &Value, slack: f64| {
            let Some(bound) = bound.as_f64() else { return true };
            match is_maximum {
                true => most.is_none_or(|it| *it >= rational(bound - slack * bound.abs())),
                false => least.is_none_or(|it| *it <= rational(bound + slack * bound.abs())),
            }
        };
        ensure!(attains(&result["scheduler_attains"], 0.0), "the scheduler gets {truth}");
        if result.get("certificates").is_none() {
            let bound = &result[if is_maximum { "lower" } else { "upper" }];
            ensure!(attains(bound, 1e-6), "the scheduler gets {truth}, and not the bound");
            tally.bounds += usize::from(bound.is_number() && result["complete"] == false);
        }
        if is_whole && result["complete"] == true && result["exact"].is_string() {
            ensure!(least == Some(&fraction(&result["exact"])), "the scheduler gets {truth}");
            tally.exact_values += 1;
        }
    }
    Ok(())
}

/// Lists runs in the order of their probabilities, with no state merged, and looks for the reported
/// ones and for better ones.
fn check_runs(
    listing: &Listing,
    query: &Query,
    result: &Value,
    tally: &mut Tally,
) -> Result<(), String> {
    let scheduler = result["scheduler"].as_array().unwrap();
    let runs = result["runs"].as_array().ok_or("there are no runs")?;
    let size = |values: &[BigRational]| listing.program.evaluate(&query.operand, values, &[]).abs();
    let ways = |step: (Move, &State)| match step {
        (Move::Draw(place, ways), _) => Some((place, ways)),
        (Move::Choice(place, mut ways), state) => {
            let entry = listing.entry(scheduler, place, state);
            let side = entry.map_or(0, |it| usize::from(scheduler[it]["choice"] == "right"));
            Some((place, vec![ways.remove(side)]))
        }
        _ => None,
    };
    let entry =
        |(line, column), outcome| json!({ "line": line, "column": column, "outcome": outcome });

    let mut weights = Vec::new();
    for run in runs {
        let (mut state, mut probability) = (listing.start(), whole(1));
        let mut steps = run["steps"].as_array().unwrap().iter();
        loop {
            state = match listing.step(&state) {
                Move::Done => break,
                Move::Silent(next) => next,
                other => {
                    let (place, ways) = ways((other, &state)).ok_or("a run does not terminate")?;
                    let step = steps.next().ok_or("a run lacks a step")?;
                    let way = ways.into_iter().find(|it| entry(place, it.0.clone()) == *step);
                    let (_, p, next) = way.ok_or(format!("{step} is no step at {place:?}"))?;
                    probability *= p;
                    next
                }
            };
        }
        ensure!(steps.next().is_none(), "a run has too many steps");
        ensure!(run["probability"].as_f64() == probability.to_f64(), "a run has {probability}");
        ensure!(
            run["exact"].is_null() || fraction(&run["exact"]) == probability,
            "not {probability}"
        );
        let names = listing.program.variables.iter().map(|it| fraction(&run["final"][&it.name]));
        ensure!(names.eq(state.values.iter().cloned()), "a run ends in {:?}", state.values);
        ensure!(
            runs.iter().filter(|it| it["steps"] == run["steps"]).count() == 1,
            "a run is repeated"
        );
        weights.push(probability * size(&state.values));
    }
    ensure!(weights.iter().all(Signed::is_positive), "a run adds nothing");
    ensure!(weights.iter().rev().is_sorted(), "the runs are out of order");
    tally.runs += runs.len();
    if result["undefined"] == true {
        return Ok(());
    }

    let bar = weights.get(RUNS - 1).cloned().unwrap_or_default();
    let unsearched = result["runs_unsearched"].as_f64().map_or(whole(0), rational);
    let mut paths = vec![(listing.start(), Vec::new())];
    let mut queue = BinaryHeap::from([(whole(1), 0)]);
    for _ in 0..300 {
        let is_open = |(p, _): &(BigRational, _)| !query.operator.starts_with('P') || *p > bar;
        let Some((probability, index)) = queue.pop().filter(is_open) else {
            tally.proved_likeliest += usize::from(!runs.is_empty());
            break;
        };
        let (state, steps) = (listing.skip_ahead(paths[index].0.clone()), paths[index].1.clone());
        let onward = match listing.step(&state) {
            Move::Done if &probability * size(&state.values) > bar && probability > unsearched => {
                ensure!(runs.iter().any(|it| it["steps"] == json!(steps)), "{steps:?} is better");
                continue;
            }
            Move::Silent(next) => vec![(None, whole(1), next)],
            other => {
                let Some((place, ways)) = ways((other, &state)) else { continue };
                ways.into_iter().map(|(it, p, next)| (Some(entry(place, it)), p, next)).collect()
            }
        };
        for (step, p, next) in onward {
            queue.push((&probability * p, paths.len()));
            paths.push((next, steps.iter().cloned().chain(step).collect()));
        }
    }
    Ok(())
}

fn tried(count: u64, flags: &[&str], generate: impl Fn(u64) -> Program) -> Tally {
    let mut tally = Tally::default();
    for_each(count, generate, |program| explain(program, flags, &mut tally));
    println!("{tally:?}");
    assert!(tally.runs > 0 && tally.proved_likeliest > 0, "{tally:?}");
    tally
}

fn shape(seed: u64, shape: Shape) -> Shape {
    Shape { signed: seed.is_multiple_of(3), counting: seed % 4 == 1, ..shape }
}

#[test]
fn schedulers_attain_the_exact_value_and_runs_replay() {
    let program = |seed| with_choices(seed, |it| generate(it, shape(seed, Shape::FINITE)));
    let tally = tried(16, &["--exact"], program);
    assert!(tally.exact_values > 0 && tally.rules_that_matter > 0);
}

#[test]
fn schedulers_and_runs_need_no_reduction() {
    let program = |seed| with_choices(seed, |it| generate(it, shape(seed, Shape::FINITE)));
    assert!(tried(4, &["--exact", "--small-step"], program).exact_values > 0);
}

#[test]
fn schedulers_do_not_stall_in_end_components() {
    let program = |seed| with_choices(seed, |it| generate_walk(it, shape(seed, Shape::FINITE), 9));
    let tally = tried(8, &["--exact"], program);
    assert!(tally.exact_values > 0 && tally.least_costs > 0 && tally.infinite_costs > 0);
}

#[test]
fn schedulers_attain_the_bounds_of_partial_models() {
    let program = |seed| with_choices(seed, |it| generate(it, shape(seed, Shape::UNBOUNDED)));
    assert!(tried(5, &["--depth", "3", "--no-certificates"], program).bounds > 0);
}

#[test]
fn schedulers_read_the_true_values_of_what_reductions_alter() {
    let readings = [Reading::Remainder, Reading::Difference, Reading::Threshold, Reading::Linear];
    let program = |seed| match seed % 4 {
        0 => with_choices(seed, |it| generate_network(it, Shape::FINITE)),
        _ => with_choices(seed, |it| generate_scores(it, Shape::FINITE, &readings)),
    };
    tried(8, &["--exact", "--max-states", "3000"], program);
}

/// Arms, picks, functions and `for` have no plain replay. But where all runs are listed, they have
/// to add up to the optimum of the plain twin.
#[test]
fn all_runs_of_programs_with_sugar_add_up_to_the_optimum() {
    let mut summed = 0;
    for seed in seeds(12) {
        let mut all = (0..).map(|it| generate_twins(1000 * seed + it));
        let may_observe = seed.is_multiple_of(3);
        let fits = |it: &Twins| may_observe || !it.text.contains("observe");
        let twins = all.find(|it| it.plain.is_nondeterministic() && fits(it)).unwrap();
        let (property, truth) = twins.truths().swap_remove(usize::from(seed % 4 > 0));
        let Truth::Exactly(truth) = truth else { continue };
        let flags = ["--json", "--exact", "--scheduler", "--runs", "300", "--max-states", "20000"];
        let args = [&["check", "prog.pgcl", "--prop", &property][..], &flags].concat();
        let result = &Sandbox::with_program(&twins.text).run(&args).success().json()["results"][0];
        let context = format!("seed {seed}\n{}\n{property}", twins.text);
        let attains = result["scheduler_attains"].as_f64().map(|it| it - truth.to_f64().unwrap());
        assert!(attains.is_none_or(|it| it.abs() < 1e-9), "{context}");
        let runs = result["runs"].as_array().unwrap();
        let sum: BigRational = runs.iter().map(|it| fraction(&it["exact"])).sum();
        assert!(sum <= truth, "{context}");
        if runs.len() < 300
            && result["runs_unsearched"].is_null()
            && !twins.text.contains("observe")
        {
            assert_eq!(sum, truth, "{context}");
            summed += usize::from(!runs.is_empty() && attains.is_some());
        }
    }
    println!("{summed} programs with choices had all their runs summed");
    assert!(summed > 0);
}

#[test]
fn runs_of_chains_are_the_likeliest() {
    let chain = Shape { nondeterminism: false, ..Shape::UNBOUNDED };
    tried(8, &["--max-states", "500"], |seed| generate(seed, shape(seed, chain)));
}
