//! The runs that add most to a value: a search for the shortest paths, where a draw costs minus the
//! logarithm of its probability.
//!
//! It is A* (Hart, Nilsson and Raphael 1968) on the program as written. Of the runs that meet in
//! one state, only the likeliest `N` go on: any way to end a later one also ends each of these.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::BuildHasher;
use std::sync::Arc;

use itertools::Itertools;
use num_traits::Signed;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::places::Places;
use super::scheduler::Lookup;
use super::walker::{Configuration, Fork, Lost, Walker, end_of_draw};
use super::ways::log2;
use crate::cfg::{Expr, Graph, Instruction, Measure, NodeId, Site, VarId};
use crate::explanation::{Run, Runs, Step};
use crate::limits::{Meter, Stop};
use crate::number::{Rational, Scalar, compare, integer};
use crate::options::Options;
use crate::outcome::{Answer, Outcome};
use crate::reduce::{Keep, Reductions, needed_by_runs, reduce};

/// Costs are whole numbers, so that equally likely runs tie exactly. This is one bit.
const BIT: i128 = 1 << 44;
/// The search ends after so many draws, or with so many values in its states.
const MOST_DRAWS: usize = 1 << 21;
const MOST_VALUES: usize = 1 << 26;
/// It ends after so many already if it has enough runs, and only cannot prove them the best.
const MOST_DRAWS_TO_PROVE: usize = 1 << 18;
/// And after so many if there may be no run, or what is left adds less than those that were found
/// by `FAINT` bits.
const FEW_DRAWS: usize = 1 << 13;
const FAINT: i128 = 64 * BIT;
/// At so many forks, equally likely outcomes are followed in their own order.
const ORDERLY_FORKS: usize = 256;
/// The rounds of `while` loops that a run may take between two draws. They are fewer unless a run is
/// known to be missing, and halve whenever they run out.
const MOST_FUEL: usize = 1 << 22;
const FUEL: usize = 1 << 15;
const LEAST_FUEL: usize = 1 << 6;

/// What a factor with this logarithm costs.
fn cost(log: f64) -> i128 {
    (-log * BIT as f64).round() as i128
}

/// The [`Options::runs`] runs for which the probability times the size of the post-expectation is
/// greatest, and not 0.
pub(super) fn likeliest(
    graph: &Graph,
    outcome: &Outcome,
    scheduler: &[Lookup],
    options: &Options,
    meter: &mut Meter,
) -> Result<Runs, Stop> {
    let (post, count) = (&outcome.property.post, options.runs);
    let is_probability = outcome.property.measure == Measure::Probability;
    if outcome.defined == Some(false) || is_probability && outcome.upper() == Some(0.0) {
        return Ok(Runs::default());
    }
    let most_draws = MOST_DRAWS.min(MOST_VALUES / graph.variables.len().max(1));
    let most_draws = most_draws.min(options.max_states.max(FEW_DRAWS));
    let bounds = reduce(graph, Some(post), Reductions::small_step(), Keep::empty()).post_bounds;
    let largest = bounds.lower.zip(bounds.upper).map(|(low, high)| high.max(-low));
    if largest.as_ref().is_some_and(Scalar::is_zero) {
        return Ok(Runs::default());
    }
    let mut needed = needed_by_runs(graph, post);
    if !scheduler.is_empty() && !options.reductions.contains("slice") {
        // Between equal choices, such a scheduler may decide by a variable that matters to nothing.
        needed.iter_mut().for_each(|it| it.insert_range(..));
    }
    let limits = meter.limits().with_share_of_time(0.8);
    let searching = &mut Meter::with_budget(&limits, meter.work_left());
    let mut search = Search {
        walker: Walker::new(graph, &needed, scheduler, searching),
        post,
        count,
        ahead: least_costs(graph),
        best_end: largest.map(|it| cost(log2(&it))),
        best_end_seen: 0,
        forks: Vec::new(),
        visits: FxHashMap::default(),
        queue: BinaryHeap::new(),
        found: BinaryHeap::new(),
        is_not_zero: matches!(&outcome.answer, Answer::Number(it) if !it.contains(&integer(0))),
        breakdowns: 0,
        dropped: None,
    };
    let unsearched =
        search.run(most_draws).map(|it| (-(it as f64) / BIT as f64).max(-1000.0).exp2());
    let paths = search.found.iter().sorted().map(|&(_, last)| search.path(last)).collect_vec();

    let mut walker = Walker::new(graph, &needed, scheduler, meter);
    let places = Places::new(graph, |node| node.site.is_some() || node.instruction.is_random());
    let mut found = Vec::new();
    for path in paths {
        match replay(&mut walker, graph, post, &places, &path) {
            Ok(run) => found.push(run),
            Err(Lost::Limit(stop)) => return Err(stop),
            Err(_) => unreachable!("the search has followed this run to its end"),
        }
    }
    let weight = |run: &Run| run.probability.times(&run.value.abs());
    found.sort_by(|left, right| compare(&weight(right), &weight(left)));
    Ok(Runs { found, unsearched })
}

/// For each node, at most what the draws cost on any path from there to the end.
fn least_costs(graph: &Graph) -> Vec<Option<i128>> {
    let mut costs = vec![None; graph.nodes.len()];
    costs[graph.done().0] = Some(0);
    let constant = |expr: &Expr| expr.constant(|_| None);
    let of = |probability: Option<Rational>| {
        probability.filter(Signed::is_positive).map_or(0, |it| cost(log2(&it)).max(0))
    };
    let mut is_unsettled = true;
    while std::mem::take(&mut is_unsettled) {
        for id in graph.ids().rev().skip(1) {
            let edges = match (graph[id].site.as_deref(), &graph[id].instruction) {
                (Some(Site::Draw(site)), _) => vec![(0, end_of_draw(graph, id, site))],
                (_, Instruction::Uniform { low, high, next, .. }) => {
                    let width = constant(low).zip(constant(high)).map(|(a, b)| b - a + integer(1));
                    vec![(of(width.filter(Signed::is_positive).map(|it| it.recip())), *next)]
                }
                // Two values of a draw may be one, which then has the probability of both.
                (_, Instruction::Random { branches }) if has_distinct_outcomes(graph, id) => {
                    branches.iter().map(|(it, next)| (of(constant(it)), *next)).collect()
                }
                (_, other) => other.successors().into_iter().map(|next| (0, next)).collect(),
            };
            let least =
                edges.into_iter().filter_map(|(own, next)| Some(own + costs[next.0]?)).min();
            let is_head = matches!(graph[id].instruction, Instruction::Loop { .. });
            is_unsettled |= is_head && least != costs[id.0];
            costs[id.0] = least;
        }
    }
    costs
}

fn has_distinct_outcomes(graph: &Graph, id: NodeId) -> bool {
    let own = graph[id].instruction.successors().into_iter();
    let mut values = own.filter(|&next| graph.is_value_of(id, next)).filter_map(|next| {
        let Instruction::Assign { value, .. } = &graph[next].instruction else { return None };
        Some(value.constant(|_| None))
    });
    values.clone().all(|it| it.is_some()) && values.all_unique()
}

/// The last draw of a run so far: a fork, and the rank of the outcome. `None` before the first.
type Last = Option<(usize, usize)>;

/// A run that has come to a fork.
struct Arrival {
    at: Configuration,
    fork: Fork,
    cost: i128,
    last: Last,
    /// The number of forks before it.
    depth: usize,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Task {
    /// To let a run go on from its fork, unless enough others have.
    Enter,
    /// To follow the outcome of this rank.
    Follow(usize),
}

struct Search<'a, 'm, 'l> {
    walker: Walker<'a, 'm, 'l>,
    post: &'a Expr,
    count: usize,
    ahead: Vec<Option<i128>>,
    /// The cost of the largest value that an end can have, if that is known, and of those seen.
    best_end: Option<i128>,
    best_end_seen: i128,
    forks: Vec<Arrival>,
    visits: FxHashMap<Box<[i64]>, usize>,
    /// Tasks with their forks, by the least cost of a whole run, and then by a turn. So among equals
    /// the present run goes on to its end, and the next parts from it as early as it can.
    queue: BinaryHeap<(Reverse<i128>, Reverse<usize>, usize, Task)>,
    /// The best runs, with their values in the cost. The worst of them is on top.
    found: BinaryHeap<(i128, Last)>,
    /// Whether the value is known not to be 0.
    is_not_zero: bool,
    /// How often a run has used up its fuel.
    breakdowns: u32,
    /// The least cost of a run that was given up.
    dropped: Option<i128>,
}

impl Search<'_, '_, '_> {
    /// Returns the least cost of a run that was not followed, if such a run may be among the best.
    fn run(&mut self, most_draws: usize) -> Option<i128> {
        let mut is_going = self.follow(self.walker.start(), 0, None);
        let mut draws = 0;
        while let Some(&(Reverse(least), ..)) = self.queue.peek() {
            if self.rules_out(least) {
                break;
            }
            let worst = self.found.peek().map(|it| it.0);
            let is_faint = worst.is_some_and(|it| least + self.best_end_seen > it + FAINT);
            let limit = 4 * self.found.len()
                + match self.found.len() {
                    _ if is_faint => FEW_DRAWS,
                    0 if !self.is_not_zero => FEW_DRAWS,
                    found if found == self.count => MOST_DRAWS_TO_PROVE,
                    _ => MOST_DRAWS,
                };
            if !is_going || draws >= limit.min(most_draws) {
                self.give_up(least);
                break;
            }
            match self.queue.pop()? {
                (_, _, fork, Task::Enter) => {
                    let visits =
                        self.visits.entry(self.walker.key(&self.forks[fork].at)).or_default();
                    *visits += 1;
                    if *visits <= self.count {
                        self.offer(fork, 0);
                    }
                }
                (_, _, fork, Task::Follow(rank)) => {
                    self.offer(fork, rank + 1);
                    is_going = self.draw(fork, rank);
                    draws += 1;
                }
            }
        }
        self.dropped.filter(|&it| !self.rules_out(it))
    }

    /// Whether no run of this cost can beat those that were found.
    fn rules_out(&self, cost: i128) -> bool {
        // Costs that should be equal may differ by their rounding.
        const SLACK: i128 = BIT >> 36;
        let worst = self.found.peek().filter(|_| self.found.len() == self.count);
        worst.zip(self.best_end).is_some_and(|(worst, end)| cost + end + SLACK >= worst.0)
    }

    fn give_up(&mut self, cost: i128) {
        self.dropped = Some(self.dropped.map_or(cost, |it| it.min(cost)));
    }

    /// Queues the outcome of this rank, which stands for all less likely ones too.
    fn offer(&mut self, fork: usize, rank: usize) {
        let arrival = &mut self.forks[fork];
        if rank >= self.count && self.walker.forgets(&arrival.fork) {
            return;
        }
        let Some((log, _)) = arrival.fork.ways.get(rank) else { return };
        let own = self.ahead[arrival.at.node.0].unwrap_or_default();
        let after = arrival.fork.successors().filter_map(|it| self.ahead[it.0]).min();
        let least = arrival.cost + own.max(cost(log) + after.unwrap_or_default());
        let turn = if rank == 0 { 0 } else { 1 + arrival.depth };
        self.queue.push((Reverse(least), Reverse(turn), fork, Task::Follow(rank)));
    }

    /// This and [`Search::follow`] return whether the limits allow for more.
    fn draw(&mut self, fork: usize, rank: usize) -> bool {
        let arrival = &mut self.forks[fork];
        // Where countless runs tie, as for 100 dice, only a varied sample of them meets the event.
        let (ties, shift) = (arrival.fork.ways.ties(), FxBuildHasher.hash_one(fork) as usize >> 8);
        let rank = if rank < ties && fork >= ORDERLY_FORKS { (rank + shift) % ties } else { rank };
        let (log, drawn) = arrival.fork.ways.get(rank).expect("only outcomes are queued");
        let (mut at, cost) = (arrival.at.clone(), arrival.cost + cost(log));
        if self.walker.take(&arrival.fork, drawn, &mut at).is_err() {
            self.give_up(cost);
            return true;
        }
        self.follow(at, cost, Some((fork, rank)))
    }

    fn follow(&mut self, mut at: Configuration, so_far: i128, last: Last) -> bool {
        let Some(least) = self.ahead[at.node.0].map(|it| so_far + it) else { return true };
        let fuel = if self.is_not_zero && self.found.is_empty() { MOST_FUEL } else { FUEL };
        let fuel = LEAST_FUEL.max(fuel.unbounded_shr(self.breakdowns));
        let end = match self.walker.advance(&mut at, fuel) {
            Ok(None) => self.walker.number(self.post, &at),
            Ok(Some(fork)) => {
                if let Some(ahead) = self.ahead[at.node.0] {
                    let depth = last.map_or(0, |(earlier, _)| self.forks[earlier].depth + 1);
                    self.queue.push((
                        Reverse(so_far + ahead),
                        Reverse(0),
                        self.forks.len(),
                        Task::Enter,
                    ));
                    self.forks.push(Arrival { at, fork, cost: so_far, last, depth });
                }
                return true;
            }
            Err(lost) => Err(lost),
        };
        match end {
            Ok(value) if !value.is_zero() => {
                let own = cost(log2(&value.abs()));
                self.best_end_seen = self.best_end_seen.min(own);
                self.found.push((so_far + own, last));
                if self.found.len() > self.count {
                    self.found.pop();
                }
            }
            Ok(_) | Err(Lost::Surely) => {}
            Err(Lost::Failed) => self.give_up(least),
            Err(Lost::OutOfFuel) => {
                self.breakdowns += 1;
                self.give_up(least);
            }
            Err(Lost::Limit(_)) => {
                self.give_up(least);
                return false;
            }
        }
        true
    }

    /// The ranks of a run's outcomes at its forks.
    fn path(&self, last: Last) -> Vec<usize> {
        let draws = std::iter::successors(last, |&(fork, _)| self.forks[fork].last);
        let mut ranks = draws.map(|(_, rank)| rank).collect_vec();
        ranks.reverse();
        ranks
    }
}

/// Follows a run once more, for its steps and its exact probability.
fn replay(
    walker: &mut Walker,
    graph: &Graph,
    post: &Expr,
    places: &Places,
    ranks: &[usize],
) -> Result<Run, Lost> {
    let (mut at, mut probability, mut is_exact) = (walker.start(), integer(1), true);
    walker.log = Some(Vec::new());
    for &rank in ranks {
        let mut fork = walker.advance(&mut at, usize::MAX)?.ok_or(Lost::Surely)?;
        let (_, drawn) = fork.ways.get(rank).ok_or(Lost::Surely)?;
        let (factor, is_fraction) = fork.ways.probability(rank, walker.meter)?;
        walker.meter.spend(probability.cost().min(1 << 12))?;
        (probability, is_exact) = (probability.times(&factor), is_exact && is_fraction);
        walker.take(&fork, drawn, &mut at)?;
    }
    walker.advance(&mut at, usize::MAX)?;

    let mut known = FxHashMap::default();
    let step = |(node, var, outcome): (NodeId, Option<VarId>, _)| Step {
        place: known.entry(node).or_insert_with(|| Arc::new(places.of(&graph[node].span))).clone(),
        // A value on its way to `x` stands in `_x`.
        target: var
            .map(|var| &graph[var])
            .map(|it| it.name[usize::from(!it.is_users())..].to_owned()),
        outcome,
    };
    let steps = walker.log.take().into_iter().flatten().map(step).collect();
    let own = graph.variables.iter().positions(|it| !it.temporary).map(VarId);
    let final_state = own.map(|var| (graph[var].name.clone(), walker.value(&at, var))).collect();
    Ok(Run { probability, is_exact, value: walker.number(post, &at)?, final_state, steps })
}
