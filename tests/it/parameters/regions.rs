//! Boxes against closed forms.

use itertools::Itertools;
use num_rational::BigRational;

use super::{Regions, crowds, crowds_value, number, run, whole};
use crate::support::Sandbox;

const GEOMETRIC: &str = "while (c = 0) { { c := 1 } [p] { x := x + 1 } }";
const PEAK: &str = "{ { skip } [p] { x := 1 } } [p] { skip }";

/// The same program with a choice that changes nothing, so that it has no closed form to lean on.
fn with_idle_choice(program: &str) -> String {
    format!("{{ idle := 0 }} [] {{ idle := 0 }}; {program}")
}

fn both_ways(program: &str) -> [String; 2] {
    [program.to_owned(), with_idle_choice(program)]
}

fn is_safe(messages: i32) -> impl Fn(&[BigRational]) -> Option<bool> {
    move |point| Some(crowds_value(100, messages, point) <= number("1/2"))
}

#[test]
fn crowds_of_the_papers_size_is_decided() {
    let regions = Regions::of(&crowds(100, 60), "P<=0.5 [seen > 1]", &[]);
    regions.is_covered().agrees(is_safe(60));
    assert!(regions.share("true") > 0.005 && regions.json["complete"] == true);
}

/// How many points of a grid each depth refutes. No point is lost on the way.
pub fn refuted_by_depth(
    program: &str,
    property: &str,
    depths: &[u32],
    parameters: usize,
) -> Vec<usize> {
    let line = (0..10).map(|n| whole(2 * n + 1) / whole(20));
    let grid = vec![line; parameters].into_iter().multi_cartesian_product().collect_vec();
    let refuted = |depth: &u32| {
        let options = ["--depth", &depth.to_string(), "--coverage", "0.96"];
        let regions = Regions::of(program, property, &options);
        grid.iter().filter(|point| regions.says("false", point)).collect_vec()
    };
    let sets = depths.iter().map(refuted).collect_vec();
    for (earlier, later) in sets.iter().tuple_windows() {
        assert!(earlier.iter().all(|point| later.contains(point)));
    }
    sets.iter().map(Vec::len).collect()
}

#[test]
fn a_greater_depth_refutes_what_a_smaller_one_does() {
    let counts = refuted_by_depth(&crowds(100, 6), "P<=0.5 [seen > 1]", &[9, 12, 13, 15], 2);
    assert!(counts[0] == 0 && counts[3] > 60, "{counts:?}");
    // The sum of x^2 p (1 - p)^x over x < depth, against 1.
    let counts = refuted_by_depth(GEOMETRIC, "E<=1 [x * x]", &[3, 4, 6, 10, 30], 1);
    let expected = [3, 4, 6, 10, 30].map(|depth| {
        let sum =
            |p: f64| (0..depth).map(|x| f64::from(x * x) * p * (1.0 - p).powi(x)).sum::<f64>();
        (0..10).filter(|n| sum(f64::from(2 * n + 1) / 20.0) > 1.0).count()
    });
    assert_eq!(counts, expected);
}

#[test]
fn a_peak_inside_the_box_is_not_missed() {
    for program in both_ways(PEAK) {
        let regions = Regions::of(&program, "P<=0.24 [x = 1]", &[]);
        regions.is_covered().agrees(|at| Some(&at[0] * (whole(1) - &at[0]) <= number("6/25")));
        assert!(regions.says("false", &[number("1/2")]));
    }
}

#[test]
fn the_graph_changes_where_a_probability_is_0() {
    for program in both_ways("while (c = 0) { { c := 1 } [p] { skip } }") {
        let regions = Regions::of(&program, "P>=1 [true]", &["--region", "p=0..1"]);
        regions.is_covered().agrees(|at| Some(at[0] > whole(0)));
        assert!(regions.says("true", &[whole(1)]));
    }
    // At 0 the value is 0/0, which ranks below every number.
    for program in both_ways("{ skip } [p] { observe(false) }") {
        let regions = Regions::of(&program, "P>=0 [true]", &["--region", "p=0..1"]);
        regions.is_covered().agrees(|at| Some(at[0] > whole(0)));
    }
}

#[test]
fn boxes_are_ill_defined_where_a_probability_is_none() {
    let within = |value: BigRational, bound| {
        (whole(0) <= value && value <= whole(1)).then(|| value >= number(bound))
    };
    for program in both_ways("{ x := 1 } [p + q] { skip }") {
        let regions = Regions::of(&program, "P>=0.5 [x = 1]", &["--coverage", "0.95"]);
        regions.agrees(|at| within(&at[0] + &at[1], "1/2"));
        assert!(regions.code == 0 && regions.share("ill-defined") > 0.45);
    }
    for program in both_ways("{ x := 1 } [1/p] { skip }") {
        let regions = Regions::of(&program, "P>=0.5 [x = 1]", &["--region", "p=-1..3"]);
        regions
            .is_covered()
            .agrees(|at| (at[0] != whole(0)).then(|| within(at[0].recip(), "1/2"))?);
    }
}

#[test]
fn a_probability_that_is_met_late_takes_a_verdict_back() {
    // Above 0.6 the first step proves the threshold. Only the rest needs the end of the loop.
    let program =
        "{ x := 1 } [p] { while (n < 3000) { n := n + 1 }; { x := 1 } [4 * p / 3] { skip } }";
    let regions = Regions::of(&with_idle_choice(program), "P>=0.6 [x = 1]", &[]);
    regions.is_covered().agrees(|at| {
        let (p, late) = (&at[0], &at[0] * number("4/3"));
        (late <= whole(1)).then(|| p + (whole(1) - p) * late >= number("3/5"))
    });
}

#[test]
fn a_probability_that_cannot_affect_the_query_still_has_to_be_one() {
    for unused in [
        "{ y := 1 } [2*p] { skip }",
        "y := bernoulli(2*p)",
        "{ skip } [2*p] { skip }",
        "y := binomial(2, 2*p)",
    ] {
        for program in both_ways(&format!("{unused}; {{ x := 1 }} [p] {{ skip }}")) {
            let regions = Regions::of(&program, "P>=0.3 [x = 1]", &[]);
            regions
                .is_covered()
                .agrees(|at| (at[0] <= number("1/2")).then(|| at[0] >= number("3/10")));
        }
    }
}

#[test]
fn a_probability_beyond_the_frontier_holds_a_verdict_back() {
    // The first step would prove the threshold above 0.3, and the loop is never unrolled to its end.
    let program = "{ x := 1 } [p] { while (n < 10^9) { n := n + 1 }; { y := 1 } [2*p] { skip } }";
    let regions = Regions::of(program, "P>=0.3 [x = 1]", &["--max-states", "500"]);
    assert!(regions.says("true", &[number("2/5")]) && regions.says("unknown", &[number("3/5")]));
    assert!(regions.json.get("assumes").is_none());
}

#[test]
fn a_probability_that_reads_variables_is_proved_by_ranges_or_else_assumed() {
    let of = |probability: &str| {
        let late =
            format!("while (n < 10^9) {{ n := n + 1; {{ y := 1 }} [{probability}] {{ skip }} }}");
        Regions::of(
            &format!("{{ x := 1 }} [p] {{ {late} }}"),
            "P>=0.3 [x = 1]",
            &["--region", "p=0.4..0.9", "--max-states", "300"],
        )
    };
    let proved = of("p / (n + 1)");
    assert!(proved.share("true") == 1.0 && proved.json.get("assumes").is_none());
    assert_eq!(of("p * n / 10^6").json["assumes"][0], "0 <= probability <= 1");
    assert_eq!(of("p * n / 30").share("ill-defined"), 1.0);
}

#[test]
fn each_optimum_is_decided_in_both_directions() {
    // Neither scheduler is the better one everywhere, and each blocks runs of its own.
    let program =
        "{ { x := 1 } [p] { { skip } [1/2] { observe(false) } } } [] { { skip } [p] { x := 1 } }";
    let values = |p: &BigRational| [p * whole(2) / (p + whole(1)), whole(1) - p];
    for (optimum, bound) in [("min", "2/5"), ("max", "7/10")] {
        let value = |at: &[BigRational]| {
            let [least, most] = values(&at[0]).into_iter().sorted().collect_array().unwrap();
            if optimum == "min" { least } else { most }
        };
        let regions = |sign| Regions::of(program, &format!("P{optimum}{sign}{bound} [x = 1]"), &[]);
        regions(">=").is_covered().agrees(|at| Some(value(at) >= number(bound)));
        regions("<").is_covered().agrees(|at| Some(value(at) < number(bound)));
    }
}

#[test]
fn a_scheduler_that_is_always_blocked_ranks_lowest() {
    let program = "{ { x := 1 } [p] { skip } } [] { observe(false) }";
    Regions::of(program, "Pmin>=0 [x = 1]", &[]).is_covered().agrees(|_| Some(false));
    Regions::of(program, "Pmax>=0.3 [x = 1]", &[])
        .is_covered()
        .agrees(|at| Some(at[0] >= number("3/10")));
}

#[test]
fn a_scheduler_that_stalls_gains_nothing() {
    let program = "while (c = 0) { { skip } [] { c := 1; { x := 1 } [p] { skip } } }";
    Regions::of(program, "P<=0.3 [x = 1]", &[])
        .is_covered()
        .agrees(|at| Some(at[0] <= number("3/10")));
    Regions::of(program, "P>0 [x = 1]", &[]).is_covered().agrees(|_| Some(false));
}

#[test]
fn infinite_programs_are_decided_from_both_sides() {
    // Given that x is odd, it is 1 with probability 1 - (1 - p)^2.
    let program = format!("{GEOMETRIC}; observe((-1) ^ x < 0)");
    let regions = Regions::of(&program, "P>=0.1 [x = 1]", &[]);
    regions.is_covered().agrees(|at| Some((whole(1) - &at[0]).pow(2) <= number("9/10")));
    assert_eq!(regions.json["complete"], false);
}

#[test]
fn an_expectation_without_a_ceiling_needs_a_closed_form() {
    Regions::of(GEOMETRIC, "E<=3 [x]", &[]).is_covered().agrees(|at| Some(at[0] >= number("1/4")));
    let regions = Regions::of(GEOMETRIC, "E<=3 [x * x]", &["--max-states", "2000"]);
    regions.agrees(|at| Some(at[0] >= number("1/2")));
    assert_eq!((regions.code, regions.share("true")), (3, 0.0));
    assert!(regions.share("false") > 0.48 && regions.json["stopped"] == "states");
}

#[test]
fn a_value_that_equals_the_threshold_everywhere_is_decided() {
    let fair = "rparam p; while (a = b) { a := bernoulli(p); b := bernoulli(p) }";
    for options in [&[][..], &["--small-step"]] {
        Regions::of(fair, "P>=0.5 [a = 1]", options).is_covered().agrees(|_| Some(true));
        Regions::of(fair, "P>0.5 [a = 1]", options).is_covered().agrees(|_| Some(false));
    }
}

#[test]
fn rounding_decides_no_box() {
    for program in both_ways("{ x := 1 } [p] { skip }") {
        let region = ["--region", "p=1/3 - 1e-30..1/3 + 2e-30"];
        Regions::of(&program, "P>=1/3 [x = 1]", &region)
            .is_covered()
            .agrees(|at| Some(at[0] >= number("1/3")));
    }
}

#[test]
fn the_search_ends_at_the_smallest_box_and_at_the_time_limit() {
    let regions = Regions::of(PEAK, "P<=0.2 [x = 1]", &["--coverage", "1"]);
    assert!(regions.code == 3 && regions.json["stopped"] == "size" && regions.coverage() > 0.99999);
    let regions =
        Regions::of(&crowds(100, 8), "P<=0.5 [seen > 1]", &["--coverage", "1", "--timeout", "0.5"]);
    assert!(regions.code == 3 && regions.json["stopped"] == "time");
    regions.agrees(is_safe(8));
}

#[test]
fn the_report_lists_intervals() {
    let run =
        run("regions", "{ x := 1 } [2 * p] { skip }", "P>=0.5 [x = 1]", &["--region", "p=0..1"]);
    let report = run.success().stdout;
    assert!(report.contains("true on 25.00%, in 1 box:\n    p=0.25..0.5\n"), "{report}");
}

#[test]
fn bad_arguments_are_named() {
    let sandbox = Sandbox::with_program("{ x := 1 } [bias * q * r] { skip }");
    let cases: [(&[&str], &str); 10] = [
        (&["--region", "bais=0..1"], "did you mean `bias`?"),
        (&["--region", "q=0.5"], "expected a parameter and a range"),
        (&["--region", "q=0...5"], "expected a parameter and a range"),
        (&["--region", "q=1..0"], "has no width"),
        (&["--region", "q=0..1/0"], "division by zero"),
        (&["--region", "q=0..1,q=0..1"], "two ranges"),
        (&["--coverage", "99"], "up to 1"),
        (&["--plot", "map.svg"], "--const r=1/2"),
        (&["--plot", "map.png", "--const", "r=1"], "map.svg"),
        (&["--const", "bias=1,q=1,r=1"], "no open parameter"),
    ];
    for (options, message) in cases {
        let run =
            sandbox.run(&[&["regions", "prog.pgcl", "--prop", "P>0.5 [x = 1]"], options].concat());
        assert!(run.code == 2 && run.stderr.contains(message), "{options:?}: {}", run.stderr);
    }
    let run = sandbox.run(&["regions", "prog.pgcl", "--prop", "P=? [x = 1]"]);
    assert!(run.code == 2 && run.stderr.contains("threshold"), "{}", run.stderr);
}
