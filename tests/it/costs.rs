//! Step counters under a scheduler that may stall, where the interpreter would have no end of states.

use std::fmt::Write;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::Zero;

use crate::random::ast::whole;
use crate::random::judge::{Answer, Report};
use crate::random::meaning::Truth;
use crate::random::{Rng, seeds};
use crate::support::Sandbox;

/// A step costs this much, and leads to the first place if a coin shows heads.
#[derive(Clone, Copy)]
struct Action {
    cost: u32,
    targets: [usize; 2],
}

/// The actions of each place. The place after the last is the goal, and the one after that a trap.
pub struct Maze(Vec<Vec<Action>>);

impl Maze {
    pub fn generate(seed: u64) -> Self {
        let mut rng = Rng(seed);
        let (places, has_trap) = (rng.between(2, 5), rng.percent(30));
        let action = |rng: &mut Rng| {
            let [first, second] = [(); 2].map(|()| rng.between(0, places + u32::from(has_trap)));
            let targets = [first, if rng.percent(40) { first } else { second }];
            Action { cost: rng.pick(&[0, 1, 1, 3]), targets: targets.map(|it| it as usize) }
        };
        Self(
            (0..places)
                .map(|_| (0..rng.between(1, 3)).map(|_| action(&mut rng)).collect())
                .collect(),
        )
    }

    pub fn program(&self, coin: &str) -> String {
        let mut text = format!("nat s; nat t; while (s != {}) {{\n", self.0.len());
        for (place, actions) in self.0.iter().enumerate() {
            let arm = |Action { cost, targets: [a, b] }: &Action| {
                format!("{{ t := t + {cost}; {{ s := {a} }} [{coin}] {{ s := {b} }} }}")
            };
            let arms = actions.iter().map(arm).join(" [] ");
            let body = if actions.len() == 1 { &arms[1..arms.len() - 1] } else { &arms };
            writeln!(text, "if (s = {place}) {{ {body} }} else").unwrap();
        }
        text + "{ t := t + 1 } }"
    }

    /// The cost under each memoryless scheduler, by elimination. `None` is infinity.
    fn costs(&self, coin: &BigRational) -> Vec<Option<BigRational>> {
        let goal = self.0.len();
        let cost = |actions: Vec<&Action>| {
            // The columns are the places, the goal, the trap and the cost. The last row is the entry.
            let mut rows = vec![vec![whole(0); goal + 3]; goal + 1];
            for (row, Action { cost, targets }) in rows.iter_mut().zip(actions) {
                row[targets[0]] += coin;
                row[targets[1]] += whole(1) - coin;
                row[goal + 2] = whole(*cost);
            }
            rows[goal][0] = whole(1);
            for place in 0..goal {
                let mut pivot = rows[place].clone();
                let leaving = whole(1) - std::mem::take(&mut pivot[place]);
                for row in rows[place + 1..].iter_mut().filter(|_| !leaving.is_zero()) {
                    let share = std::mem::take(&mut row[place]) / &leaving;
                    row.iter_mut().zip(&pivot).for_each(|(it, via)| *it += via * &share);
                }
            }
            (rows[goal][goal] == whole(1)).then(|| rows[goal][goal + 2].clone())
        };
        self.0.iter().multi_cartesian_product().map(cost).collect()
    }

    /// The least and the greatest cost.
    pub fn optima(&self, coin: &BigRational) -> [Option<BigRational>; 2] {
        let costs = self.costs(coin);
        let finite = costs.iter().flatten().cloned();
        [finite.clone().min(), finite.max().filter(|_| !costs.contains(&None))]
    }
}

/// Has `judge` look at the least and the greatest cost of each maze, if it is finite.
fn for_mazes(count: u64, options: &[&str], judge: impl Fn(&Answer, &Truth) -> Result<(), String>) {
    for_mazes_before("", count, options, judge);
}

/// The same for programs that go on with a `tail`, which must not change the cost.
fn for_mazes_before(
    tail: &str,
    count: u64,
    options: &[&str],
    judge: impl Fn(&Answer, &Truth) -> Result<(), String>,
) {
    let mut stalling = 0;
    for maze in seeds(count).map(Maze::generate) {
        let [least, greatest] = maze.optima(&(whole(1) / whole(3)));
        stalling += usize::from(least.is_some() && greatest.is_none());
        let mut args = vec!["check", "prog.pgcl", "--json", "--prop", "Rmin=? [t]"];
        args.extend(["--prop", "Rmax=? [t]"].iter().chain(options));
        let run = Sandbox::with_program(maze.program("1/3") + tail).run(&args).success();
        let report: Report = serde_json::from_value(run.json()).unwrap();
        for (answer, truth) in report.results.iter().zip([least, greatest]) {
            let is_infinite = answer.infinite == Some(true);
            let judged = match truth {
                Some(value) if !is_infinite => judge(answer, &Truth::Exactly(value)),
                None if is_infinite || answer.upper.is_none() && answer.stopped == "depth" => {
                    Ok(())
                }
                truth => Err(format!("{answer:?}\nbut it is {truth:?}")),
            };
            judged.unwrap_or_else(|why| panic!("{options:?}\n{}\n{why}", maze.program("1/3")));
        }
    }
    assert!(stalling > 0);
}

fn is_precise(answer: &Answer, truth: &Truth) -> Result<(), String> {
    let width = answer.upper.zip(answer.lower).map(|(upper, lower)| upper - lower * (1.0 + 1.1e-6));
    let is_narrow = width.is_some_and(|it| it <= 1e-12);
    is_narrow.then_some(()).ok_or(format!("{answer:?}\nis not within the precision"))?;
    answer.is_sound(truth)
}

#[test]
fn step_counts_are_exact() {
    for_mazes(60, &["--exact"], Answer::is_exactly);
    for_mazes(20, &[], is_precise);
}

#[test]
fn step_counts_get_sound_bounds_when_cut_short() {
    for depth in ["1", "2", "3"] {
        for_mazes(12, &["--depth", depth], Answer::is_sound);
    }
}

#[test]
fn step_counts_get_sound_bounds_with_the_counter_in_the_state() {
    for_mazes(10, &["--reductions", "ranges,straight,dead", "--depth", "12"], Answer::is_sound);
}

#[test]
fn step_counts_get_sound_bounds_before_an_observation() {
    let tail = "; { observe(false) } [1/3] { skip }";
    for_mazes_before(tail, 10, &["--depth", "12"], Answer::is_sound);
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn step_counts_through_storm() {
    for_mazes(6, &["--engine", "both", "--depth", "12"], Answer::is_sound);
}
