//! Random programs with open parameters, against the interpreter and against `--const`.

use itertools::Itertools;
use num_rational::BigRational;

use super::{Regions, check, number, value_at, whole};
use crate::random::ast::{PARAMETER_NAMES, Program};
use crate::random::judge::ensure;
use crate::random::meaning::{Query, Truth};
use crate::random::{Shape, for_programs, for_walks, interpret};

const CHAINS: Shape = Shape { nondeterminism: false, parameters: 2, ..Shape::FINITE };
/// The function of a larger model may take a debug build many seconds.
const MOST_TRANSITIONS: u64 = 300;

fn inner_point(program: &Program) -> Vec<BigRational> {
    ["2/7", "3/5"][..program.parameters].iter().map(|text| number(text)).collect()
}

/// A parameter that is declared and never read is not open.
fn reads_its_parameters(program: &Program) -> bool {
    let text = program.to_string();
    let uses =
        |name| text.split(|c: char| !c.is_alphanumeric()).filter(|word| *word == name).count();
    PARAMETER_NAMES[..program.parameters].iter().all(|name| uses(*name) > 1)
}

fn function_is_the_value(program: &Program) -> Result<(), String> {
    if !reads_its_parameters(program) {
        return Ok(());
    }
    let (text, point) = (program.to_string(), inner_point(program));
    let constants =
        PARAMETER_NAMES.iter().zip(&point).map(|(name, it)| format!("{name}={it}")).join(",");
    let meaning = interpret(program, &point);
    for query in program.queries() {
        let fixed = check(&text, &query.text(), &["--exact", "--const", &constants]);
        if fixed["transitions"].as_u64() > Some(MOST_TRANSITIONS) {
            continue;
        }
        let result = check(&text, &query.text(), &[]);
        let value = (result["undefined"] == false).then(|| value_at(&result, &point));
        ensure!(
            value == fixed["exact"].as_str().map(number),
            "{result}\nbut --const gives {fixed}"
        );
        let truth = meaning.truth(&query);
        let agrees = truth == value.map_or(Truth::Undefined, Truth::Exactly);
        ensure!(agrees || !meaning.is_complete(), "{result}\nbut the value is {truth}");
    }
    Ok(())
}

#[test]
fn functions_take_the_exact_value_at_an_inner_point() {
    for_programs(40, CHAINS, function_is_the_value);
    for_walks(10, CHAINS, 6, function_is_the_value);
    for_programs(15, Shape { signed: true, ..CHAINS }, function_is_the_value);
}

#[test]
fn functions_of_partial_models_are_lower_bounds() {
    let is_lower_bound = |program: &Program| {
        let point = inner_point(program);
        let meaning = interpret(program, &point);
        for query in program.queries().into_iter().filter(|_| reads_its_parameters(program)) {
            let result = check(&program.to_string(), &query.text(), &["--depth", "3"]);
            let most = match meaning.truth_assuming(&query, Some(whole(1_000_000_000))) {
                Truth::Exactly(most) | Truth::Between { upper: Some(most), .. } => most,
                _ => continue,
            };
            ensure!(
                result["function"].is_null()
                    || (program.signed && !result["assumes"].is_null())
                    || value_at(&result, &point) <= most,
                "{result}\nexceeds {most}"
            );
        }
        Ok(())
    };
    for signed in [false, true] {
        for_programs(20, Shape { finite: false, signed, ..CHAINS }, is_lower_bound);
    }
}

/// Whether the value lies above `bound`, if the interpreter can tell.
fn is_above(
    program: &Program,
    query: &Query,
    point: &[BigRational],
    bound: &BigRational,
    strictly: bool,
) -> Option<bool> {
    let clears = |value: &BigRational| value > bound || (!strictly && value == bound);
    match interpret(program, point).truth_assuming(query, Some(whole(1_000_000_000))) {
        Truth::Undefined => Some(false),
        Truth::Exactly(value) => Some(clears(&value)),
        Truth::Between { lower: Some(lower), defined: true, .. } if clears(&lower) => Some(true),
        Truth::Between { upper, .. } => upper.filter(|upper| !clears(upper)).map(|_| false),
    }
}

/// Sets each threshold at the value of an inner point, so that the border crosses the box. Returns
/// how many claims of either verdict the interpreter confirmed, and each search's coverage.
fn judge_boxes(
    program: &Program,
    coverages: &mut Vec<f64>,
    confirmed: &mut [usize; 2],
) -> Result<(), String> {
    if !reads_its_parameters(program) {
        return Ok(());
    }
    let (text, point) = (program.to_string(), inner_point(program));
    let meaning = interpret(program, &point);
    let region =
        PARAMETER_NAMES[..program.parameters].iter().map(|name| format!("{name}=0..1")).join(",");
    for (index, query) in program.queries().iter().enumerate() {
        let bound = match meaning.truth(query) {
            Truth::Undefined => whole(0),
            Truth::Exactly(value) => value,
            Truth::Between { lower, .. } => {
                (lower.unwrap_or_default() * whole(1000)).ceil() / whole(1000)
            }
        };
        let sign = [">=", "<=", ">", "<"][(index + text.len()) % 4];
        let property = query.threshold(sign, &bound);
        let options =
            ["--region", &region, "--coverage", "0.8", "--max-states", "500", "--timeout", "1"];
        let regions = Regions::of(&text, &property, &options);
        // The time limit only cuts short the searches whose value is the threshold on a whole area.
        coverages.extend((regions.json["stopped"] != "time").then(|| regions.coverage()));
        if program.signed && !regions.json["assumes"].is_null() {
            continue;
        }
        let claims = regions.claims().collect_vec();
        // The interpreter takes far longer where it has to cut runs.
        let samples = if meaning.is_complete() { 12 } else { 2 };
        for (point, verdict) in claims.iter().step_by(1 + claims.len() / samples) {
            let Some(above) = is_above(program, query, point, &bound, matches!(sign, ">" | "<="))
            else {
                continue;
            };
            let holds = above == sign.starts_with('>');
            ensure!(
                *verdict == holds.to_string(),
                "{property} is {holds} at {}, not {verdict}",
                point.iter().format(", ")
            );
            confirmed[usize::from(holds)] += 1;
        }
    }
    Ok(())
}

fn boxes_agree(shape: Shape, programs: u64, walks: u64) {
    let (mut coverages, mut confirmed) = (Vec::new(), [0; 2]);
    for_programs(programs, shape, |program| judge_boxes(program, &mut coverages, &mut confirmed));
    for_walks(walks, shape, 5, |program| judge_boxes(program, &mut coverages, &mut confirmed));
    assert!(confirmed.iter().all(|&count| count >= 10), "{confirmed:?}");
    let covered = coverages.iter().filter(|&&coverage| coverage >= 0.8).count();
    assert!(2 * covered > coverages.len(), "{coverages:?}");
}

#[test]
fn points_agree_with_their_boxes_for_one_parameter() {
    boxes_agree(Shape { parameters: 1, ..Shape::FINITE }, 25, 6);
}

#[test]
fn points_agree_with_their_boxes_for_two_parameters() {
    boxes_agree(Shape { parameters: 2, ..Shape::FINITE }, 12, 3);
}

#[test]
fn points_agree_with_their_boxes_on_infinite_programs() {
    boxes_agree(Shape { parameters: 1, ..Shape::UNBOUNDED }, 12, 0);
}

#[test]
fn points_agree_with_their_boxes_for_signed_queries() {
    boxes_agree(Shape { parameters: 1, signed: true, ..Shape::FINITE }, 12, 4);
}
