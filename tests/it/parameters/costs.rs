//! `regions` on counters under a scheduler, on costs and on variances, and the nearest point.

use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::{Regions, number, run, whole};
use crate::costs::Maze;
use crate::random::seeds;

const RETRY: &str =
    "rparam p; while (c = 0) { t := t + 1; { c := bernoulli(p) } [] { c := bernoulli(1/4) } }";
const STALLING: &str = "rparam p; rparam q; while (s < 2) { t := t + 1; { skip } [] \
    { if (s = 0) { s := bernoulli(p) } else { { s := 2 } [q] { { skip } [] { s := 0 } } } } }";
const COINS: &str = "rparam p; rparam q; x := bernoulli(p); y := bernoulli(q)";

#[test]
fn counters_under_a_scheduler_are_decided_from_both_sides() {
    for region in ["p=0.01..0.99", "p=0..1"] {
        for operator in ["E", "R"] {
            // At 0 the coin with the parameter never ends the loop, and the least expectation is 0.
            let stalls = |it: &[BigRational]| operator == "E" && it[0] == whole(0);
            Regions::of(RETRY, &format!("{operator}min<=2 [t]"), &["--region", region])
                .agrees(|it| Some(it[0] >= number("1/2") || stalls(it)))
                .is_covered();
            Regions::of(RETRY, &format!("{operator}max<=5 [t]"), &["--region", region])
                .agrees(|it| Some(it[0] >= number("1/5")))
                .is_covered();
        }
    }
}

#[test]
fn a_scheduler_that_may_stall() {
    Regions::of(STALLING, "Rmin<=6 [t]", &[])
        .agrees(|it| Some(it[0].recip() + it[1].recip() <= whole(6)))
        .is_covered();
    assert_eq!(Regions::of(STALLING, "Rmax<=6 [t]", &[]).share("false"), 1.0);
    assert_eq!(Regions::of(STALLING, "Emin<=1 [t]", &[]).share("true"), 1.0);
}

#[test]
fn points_agree_with_their_boxes_for_the_costs_of_random_mazes() {
    let mut split = 0;
    for maze in seeds(25).map(Maze::generate) {
        let program = format!("rparam p; {}", maze.program("p"));
        for (index, operator) in ["Rmin", "Rmax"].into_iter().enumerate() {
            let cost = |coin: &BigRational| maze.optima(coin)[index].clone();
            // Off the value, as lifting only approaches one that is the threshold everywhere.
            let bound = cost(&number("2/5")).unwrap_or(whole(10)) + number("1/7");
            let options = ["--region", "p=0..1", "--coverage", "0.9", "--max-states", "500"];
            let regions = Regions::of(&program, &format!("{operator}<={bound} [t]"), &options);
            regions.agrees(|it| Some(cost(&it[0]).is_some_and(|cost| cost <= bound)));
            assert!(regions.coverage() >= 0.9, "{program}\n{}", regions.json);
            split += usize::from(regions.share("true") > 0.0 && regions.share("false") > 0.0);
        }
    }
    assert!(split > 0);
}

#[test]
fn a_cost_is_infinite_where_runs_diverge() {
    let program = "rparam p; { abort } [p] { x := 1 }";
    let regions = Regions::of(program, "R<=1 [x]", &["--region", "p=0..1", "--nearest", "p=0"]);
    regions.agrees(|it| Some(it[0] == whole(0))).is_covered();
    assert_eq!(regions.json["nearest"]["p"], "0");

    let program = "rparam p; x := 1; while (x > 0) { { x := x + 1 } [p] { x := x - 1 } }; y := 1";
    let escaping = ["--region", "p=0.6..0.9", "--max-states", "300"];
    assert_eq!(Regions::of(program, "R<=1 [y]", &escaping).share("true"), 0.0);
}

#[test]
fn a_variance_is_decided_from_its_function() {
    let program = "rparam p; while (c = 0) { c := bernoulli(p); n := n + 1 }";
    Regions::of(program, "Var<=2 [n]", &["--region", "p=0..1"])
        .agrees(|it| Some(it[0] >= number("1/2")))
        .is_covered();
    let refused = run("regions", RETRY, "Var<=2 [t]", &[]);
    assert!(refused.code == 2 && refused.stderr.contains("`Var` is not supported with nondet"));
}

/// The point, after a check that the distances enclose `least` closely and belong to it.
#[track_caller]
fn nearest(regions: &Regions, target: &[f64], least: f64) -> Vec<BigRational> {
    let json = &regions.json;
    let names = json["parameters"].as_array().unwrap().iter().map(|it| it.as_str().unwrap());
    let point: Vec<_> = names.map(|it| number(json["nearest"][it].as_str().unwrap())).collect();
    let gaps = point.iter().zip(target).map(|(it, from)| (it.to_f64().unwrap() - from).powi(2));
    let [lower, upper] = ["least_distance", "distance"].map(|it| json[it].as_f64().unwrap());
    assert!((gaps.sum::<f64>().sqrt() - upper).abs() < 1e-12, "{}", json["distance"]);
    assert!(lower <= least + 1e-12 && least <= upper + 1e-12, "{lower}, {upper}");
    assert!(upper - lower < 3e-4, "{lower}, {upper}");
    point
}

#[test]
fn the_nearest_point_is_proved_and_none_is_much_closer() {
    let options = ["--nearest", "p=0.1", "--region", "p=0..0.9"];
    assert_eq!(
        nearest(
            &Regions::of(
                RETRY,
                "Emin<=2 [t]",
                &[&options[..2], &["--region", "p=0.05..0.9"]].concat()
            ),
            &[0.1],
            0.4
        ),
        [number("1/2")]
    );
    assert!(nearest(&Regions::of(RETRY, "Rmin<2 [t]", &options), &[0.1], 0.4)[0] > number("1/2"));

    let regions = Regions::of(COINS, "E>=1 [x + y]", &["--nearest", "q=0.5, p=0.3"]);
    assert!(
        nearest(&regions, &[0.3, 0.5], 0.02_f64.sqrt()).iter().sum::<BigRational>() >= whole(1)
    );

    let options = ["--nearest", "p=1/5,q=1/5", "--coverage", "0.5"];
    let point =
        nearest(&Regions::of(STALLING, "Rmin<=4 [t]", &options), &[0.2; 2], 0.18_f64.sqrt());
    assert!(point[0].recip() + point[1].recip() <= whole(4));
}

#[test]
fn the_nearest_point_may_be_the_given_one_or_none() {
    let found = |property, point| Regions::of(COINS, property, &["--nearest", point]);
    let border = found("P>=1/9 [x + y = 2]", "p=1/3,q=1/3");
    assert_eq!(nearest(&border, &[1.0 / 3.0; 2], 0.0), [number("1/3"), number("1/3")]);
    let outside = found("P>=0 [x = y]", "p=2,q=1/2");
    assert_eq!(nearest(&outside, &[2.0, 0.5], 1.01), [number("99/100"), number("1/2")]);
    let json = found("E>2 [x + y]", "p=1/3,q=1/3").json;
    assert!(
        ["nearest", "distance", "least_distance"].iter().all(|it| json.get(it).unwrap().is_null())
    );
}

#[test]
fn a_malformed_point_is_refused() {
    for (point, message) in [
        ("p=1/2", "has no value for `q`"),
        ("p=1/2,r=0", "`r` is no open parameter"),
        ("p=1/2,p=1,q=0", "`p` is given two values"),
        ("p,q", "expected a parameter and a value"),
        ("p=x,q=0", "expected a number"),
    ] {
        let refused = run("regions", COINS, "P>=1/2 [x = y]", &["--nearest", point]);
        assert!(refused.code == 2 && refused.stderr.contains(message), "{}", refused.stderr);
    }
}
