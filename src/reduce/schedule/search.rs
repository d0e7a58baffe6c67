//! Looks for an order of tasks that keeps few values in the state at a time.
//!
//! The best one is NP-hard to find, as is the best order for variable elimination. A greedy pass in
//! the manner of the minimum-degree rule takes linear time. Where its model would still be large,
//! simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) goes on for a share of the time that
//! the model would take. Both are deterministic.

use itertools::Itertools;

use super::prefix::Prefix;
use super::tasks::Tasks;

/// The greedy pass looks at so many of the latest live values, and so far back from each.
const CANDIDATES: usize = 12;
const PATIENCE: usize = 96;
/// Annealing moves a task within so many places.
const WINDOW: usize = 24;
/// A model with fewer transitions takes less time than any search.
const CHEAP: f64 = 20_000.0;
/// Annealing is not expected to gain a greater factor, and ends after so many rounds in vain.
const MOST_GAIN: f64 = 256.0;
const MAX_IDLE_ROUNDS: usize = 3;

/// A good order, and its cost. `budget` is the work that annealing may still take. It takes none if
/// it cannot hope to come close to the cost of a `rival`.
pub(super) fn search(tasks: &Tasks, budget: &mut usize, rival: f64) -> (Vec<usize>, f64) {
    let written = (0..tasks.tasks.len()).collect_vec();
    let rated = |order: Vec<usize>| {
        let order = hurry(tasks, order);
        let cost = Prefix::cost_of(tasks, &order);
        (order, cost)
    };
    let better = |own: (_, f64), other: (_, f64)| if other.1 < own.1 { other } else { own };
    let mut best = better(rated(written), rated(greedy(tasks)));
    let mut annealing = Annealing { tasks, random: 1, is_moved: vec![false; tasks.tasks.len()] };
    let (mut spent, mut sweeps, mut idle) = (0, 16, 0);
    while idle < MAX_IDLE_ROUNDS && (CHEAP..MOST_GAIN * rival).contains(&best.1) {
        let work = sweeps * tasks.tasks.len() * WINDOW;
        if 2.0 * (spent + work) as f64 > best.1 || work > *budget {
            break;
        }
        let mut order = best.0.clone();
        (0..sweeps).for_each(|sweep| annealing.sweep(&mut order, sweep as f64 / sweeps as f64));
        let found = rated(order);
        idle = if found.1 < 0.95 * best.1 { 0 } else { idle + 1 };
        best = better(best, found);
        (spent, *budget, sweeps) = (spent + work, *budget - work, (2 * sweeps).min(512));
    }
    best
}

/// Moves each urgent task up to the last one that it needs.
fn hurry(tasks: &Tasks, mut order: Vec<usize>) -> Vec<usize> {
    let mut ranks = vec![0; order.len()];
    for (place, &index) in order.iter().enumerate() {
        let task = &tasks.tasks[index];
        let earliest = || task.needs.iter().map(|&need| ranks[need]).max().unwrap_or(0);
        ranks[index] = if task.is_urgent { earliest() } else { place + 1 };
    }
    order.sort_by_key(|&task| ranks[task]);
    order
}

/// Again and again finishes with the live value that this makes the state grow least for.
fn greedy(tasks: &Tasks) -> Vec<usize> {
    let count = tasks.tasks.len();
    let mut prefix = Prefix::new(tasks);
    let mut live =
        tasks.values.iter().positions(|it| it.from_start && it.bits > 0.0).rev().collect_vec();
    // No task of a value before its cursor is still to come, nor any at all before `first`.
    let (mut cursors, mut first) = (vec![0; tasks.values.len()], 0);
    while prefix.order.len() < count {
        let mut options = Vec::new();
        for place in (0..live.len()).rev() {
            let (index, value) = (live[place], &tasks.values[live[place]]);
            let cursor = &mut cursors[index];
            *cursor += value.tasks[*cursor..].iter().take_while(|&&it| prefix.is_done[it]).count();
            match &value.tasks[*cursor..] {
                [] => _ = live.remove(place),
                rest if rest.len() <= PATIENCE => options.push([rest, &rest[..1]]),
                rest => options.push([&rest[..1]; 2]),
            }
            if options.len() == CANDIDATES {
                break;
            }
        }
        let length = prefix.order.len();
        let mut attempt = |targets: &[usize]| {
            let mut patience = PATIENCE;
            let is_whole = targets.iter().all(|&task| prefix.pull(task, &mut patience));
            let outcome = is_whole.then(|| (prefix.live_bits(), prefix.order[length..].to_vec()));
            prefix.truncate(length);
            outcome
        };
        let outcomes = options.iter().flat_map(|it| it.iter().dedup()).filter_map(|it| attempt(it));
        let key = |(bits, steps): &(f64, Vec<usize>)| ((bits * 1024.0).round() as i64, steps.len());
        match outcomes.min_by_key(key) {
            Some((_, steps)) => _ = prefix.extend(&steps),
            None => {
                first += prefix.is_done[first..].iter().take_while(|&&done| done).count();
                let is_hurried = prefix.work > 64 * PATIENCE * count;
                let goal = options.first().filter(|_| !is_hurried).map_or(first, |it| it[0][0]);
                let ready = first_step(&mut prefix, goal);
                prefix.push(ready);
            }
        }
        let touched = prefix.order[length..].iter().flat_map(|&task| &tasks.tasks[task].values);
        for (times, &index) in touched.sorted().dedup_with_count() {
            let value = &tasks.values[index];
            if !value.from_start && prefix.pending[index] + times == value.tasks.len() {
                live.push(index);
            }
        }
    }
    prefix.order
}

/// A task that is ready, and that `goal` is or waits for.
fn first_step(prefix: &mut Prefix, mut goal: usize) -> usize {
    loop {
        let needs = &prefix.tasks.tasks[goal].needs;
        prefix.work += needs.len();
        match needs.iter().find(|&&need| !prefix.is_done[need]) {
            Some(&need) => goal = need,
            None => return goal,
        }
    }
}

struct Annealing<'a> {
    tasks: &'a Tasks,
    random: u64,
    /// All `false` between moves.
    is_moved: Vec<bool>,
}

impl Annealing<'_> {
    /// A linear congruential generator, with the constants of Knuth's MMIX.
    fn below(&mut self, bound: usize) -> usize {
        self.random =
            self.random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.random >> 33) as usize % bound
    }

    /// Tries one move at each place. It accepts less of a loss as `progress` goes from 0 to 1.
    fn sweep(&mut self, order: &mut [usize], progress: f64) {
        let average = Prefix::cost_of(self.tasks, order) / order.len() as f64;
        let temperature = average * 3.0 * 0.02_f64.powf(progress);
        let mut prefix = Prefix::new(self.tasks);
        for place in 0..order.len() - 1 {
            let length = 2 + self.below(WINDOW.min(order.len() - place) - 1);
            let window = &mut order[place..place + length];
            let moved = self.neighbour(window);
            if moved != window {
                let [old, new] = [&*window, &moved].map(|tasks| {
                    let cost = prefix.extend(tasks);
                    prefix.truncate(place);
                    cost
                });
                let chance = (1 + self.below(1 << 20)) as f64 / f64::from(1 << 20);
                if new - old <= -temperature * chance.ln() {
                    window.copy_from_slice(&moved);
                }
            }
            prefix.push(window[0]);
        }
    }

    /// `window` with its first task moved to the end, or its last to the front. A task takes along
    /// those that may not be passed.
    fn neighbour(&mut self, window: &[usize]) -> Vec<usize> {
        let (tasks, backward) = (self.tasks, self.below(2) == 0);
        let is_moved = &mut self.is_moved;
        let mut marked = vec![if backward { window[window.len() - 1] } else { window[0] }];
        is_moved[marked[0]] = true;
        if backward {
            for &task in window.iter().rev() {
                if is_moved[task] {
                    marked.extend(&tasks.tasks[task].needs);
                    tasks.tasks[task].needs.iter().for_each(|&need| is_moved[need] = true);
                }
            }
        } else {
            for &task in window {
                is_moved[task] |= tasks.tasks[task].needs.iter().any(|&need| is_moved[need]);
            }
        }
        let mut moved = window.to_vec();
        moved.sort_by_key(|&task| is_moved[task] != backward);
        marked.iter().chain(window).for_each(|&task| is_moved[task] = false);
        moved
    }
}
