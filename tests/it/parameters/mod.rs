//! Programs with open parameters: functions from `check`, boxes from `regions`, and all plots.

mod costs;
mod functions;
mod plots;
mod random;
mod regions;
mod storm;

use std::collections::VecDeque;

use itertools::Itertools;
use num_rational::BigRational;
use serde_json::Value;

use crate::families::Instance;
use crate::support::{Run, Sandbox};

type Point = Vec<BigRational>;

fn number(text: &str) -> BigRational {
    text.parse().unwrap_or_else(|_| panic!("{text:?} is no fraction"))
}

fn whole(value: i32) -> BigRational {
    BigRational::from_integer(value.into())
}

fn run(command: &str, program: &str, property: &str, options: &[&str]) -> Run {
    let args = [&[command, "prog.pgcl", "--prop", property], options].concat();
    Sandbox::with_program(program).run(&args)
}

/// The result of `check --json`.
#[track_caller]
fn check(program: &str, property: &str, options: &[&str]) -> Value {
    run("check", program, property, &[options, &["--json"]].concat()).success().json()["results"][0]
        .take()
}

/// The function of a result of `check`, at a point with the parameters in the result's order.
#[track_caller]
fn value_at(result: &Value, point: &[BigRational]) -> BigRational {
    let names = result["parameters"].as_array().unwrap().iter().map(|it| it.as_str().unwrap());
    evaluate(result["function"].as_str().unwrap(), &names.zip_eq(point).collect_vec())
}

/// Evaluates text with `+ - * / ^` and brackets, as a user's script would.
fn evaluate(text: &str, values: &[(&str, &BigRational)]) -> BigRational {
    fn read(
        tokens: &mut VecDeque<&str>,
        values: &[(&str, &BigRational)],
        level: usize,
    ) -> BigRational {
        let Some(signs) = [&["+", "-"][..], &["*", "/"], &["^"]].get(level).copied() else {
            return match tokens.pop_front().unwrap() {
                "-" => -read(tokens, values, 2),
                "(" => (read(tokens, values, 0), assert_eq!(tokens.pop_front(), Some(")"))).0,
                word => values
                    .iter()
                    .find(|it| it.0 == word)
                    .map_or_else(|| number(word), |it| it.1.clone()),
            };
        };
        let mut result = read(tokens, values, level + 1);
        while tokens.front().is_some_and(|token| signs.contains(token)) {
            let (sign, next) = (tokens.pop_front().unwrap(), read(tokens, values, level + 1));
            let ((a, b), (c, d)) = (result.into_raw(), next.into_raw());
            // Reducing at each of thousands of steps would take most of a test's time.
            result = match sign {
                "+" | "-" => {
                    let (c, common) =
                        (if sign == "-" { -c } else { c }, num_integer::lcm(b.clone(), d.clone()));
                    BigRational::new_raw(a * (&common / b) + c * (&common / d), common)
                }
                "*" => BigRational::new_raw(a * c, b * d),
                "/" => BigRational::new(a * d, b * c),
                _ => BigRational::new_raw(a, b).pow(i32::try_from(c).unwrap()),
            };
        }
        result
    }
    let spaced = "+-*/^()"
        .chars()
        .fold(text.to_owned(), |text, sign| text.replace(sign, &format!(" {sign} ")));
    let mut tokens = spaced.split_whitespace().collect();
    let value = read(&mut tokens, values, 0);
    assert!(tokens.is_empty(), "{text} has more after a whole expression");
    value.reduced()
}

/// The crowds protocol with `b` and `f` open, and its counter `seen`.
fn crowds(hosts: u32, messages: u32) -> String {
    Instance::new("crowds-param", &[hosts, messages]).text
}

/// The probability that the sender is seen more than once. Each message shows it with the same
/// probability `s`, so the count is binomial.
fn crowds_value(hosts: i32, messages: i32, point: &[BigRational]) -> BigRational {
    let [b, f] = point else { panic!("crowds has two parameters") };
    let c = (whole(1) - b) * f;
    let s = b + &c * b / (whole(hosts) * (whole(1) - &c));
    let unseen = whole(1) - &s;
    whole(1) - unseen.pow(messages - 1) * (&unseen + whole(messages) * s)
}

/// The answer of `regions --json`.
struct Regions {
    code: i32,
    json: Value,
    boxes: Vec<(Vec<[BigRational; 2]>, String)>,
}

impl Regions {
    #[track_caller]
    fn of(program: &str, property: &str, options: &[&str]) -> Self {
        let run = run("regions", program, property, &[options, &["--json"]].concat());
        let json = run.json();
        let boxes = json["regions"].as_array().unwrap().iter().map(|region| {
            let intervals = json["parameters"].as_array().unwrap().iter().map(|name| {
                [0, 1]
                    .map(|end| number(region["box"][name.as_str().unwrap()][end].as_str().unwrap()))
            });
            (intervals.collect(), region["verdict"].as_str().unwrap().to_owned())
        });
        let regions = Self { code: run.code, boxes: boxes.collect(), json };
        assert!((regions.coverage() + regions.share("unknown") - 1.0).abs() < 1e-9);
        regions
    }

    fn coverage(&self) -> f64 {
        self.json["coverage"].as_f64().unwrap()
    }

    /// By the boxes' own ends.
    fn share(&self, wanted: &str) -> f64 {
        let volume = |intervals: &Vec<[BigRational; 2]>| {
            intervals
                .iter()
                .map(|[low, high]| num_traits::ToPrimitive::to_f64(&(high - low)).unwrap())
                .product::<f64>()
        };
        let part: f64 = self.boxes.iter().filter(|it| it.1 == wanted).map(|it| volume(&it.0)).sum();
        part / self.boxes.iter().map(|it| volume(&it.0)).sum::<f64>()
    }

    /// The corners and the middle of each decided box, with its verdict.
    fn claims(&self) -> impl Iterator<Item = (Point, &str)> {
        self.boxes.iter().filter(|it| it.1 != "unknown").flat_map(|(intervals, verdict)| {
            let middle = intervals.iter().map(|[low, high]| (low + high) / whole(2)).collect();
            let corners =
                intervals.iter().map(|interval| interval.iter().cloned()).multi_cartesian_product();
            corners.chain([middle]).map(move |point| (point, verdict.as_str()))
        })
    }

    fn says(&self, verdict: &str, point: &[BigRational]) -> bool {
        let holds = |intervals: &Vec<[BigRational; 2]>| {
            intervals.iter().zip(point).all(|([low, high], it)| low <= it && it <= high)
        };
        self.boxes.iter().any(|it| it.1 == verdict && holds(&it.0))
    }

    /// `truth` is `None` where a probability is none.
    #[track_caller]
    fn agrees(&self, truth: impl Fn(&[BigRational]) -> Option<bool>) -> &Self {
        for (point, verdict) in self.claims() {
            let expected = truth(&point).map_or("ill-defined".into(), |holds| holds.to_string());
            assert_eq!(verdict, expected, "at {}", point.iter().format(", "));
        }
        self
    }

    #[track_caller]
    fn is_covered(&self) -> &Self {
        assert!(
            self.code == 0 && self.coverage() >= 0.99,
            "{} {}",
            self.coverage(),
            self.json["stopped"]
        );
        self
    }
}
