//! The start of an order of tasks, with an estimate of the transitions that it costs.

use super::tasks::Tasks;

/// Keeps sums of costs within the range of doubles.
const MAX_BITS: f64 = 900.0;

#[derive(Clone, Copy)]
struct Level {
    /// The size of all live values together.
    live: f64,
    /// The logarithm of the number of states. Only a draw or a choice adds to that.
    states: f64,
    /// The transitions of the last task.
    cost: f64,
}

pub(super) struct Prefix<'a> {
    pub tasks: &'a Tasks,
    pub order: Vec<usize>,
    pub is_done: Vec<bool>,
    /// For each value, how many of its tasks are still to come.
    pub pending: Vec<usize>,
    /// One at the start, and one after each task.
    levels: Vec<Level>,
    /// A measure of the time that has been spent.
    pub work: usize,
}

impl<'a> Prefix<'a> {
    pub fn new(tasks: &'a Tasks) -> Self {
        let live = tasks.values.iter().filter(|it| it.from_start).map(|it| it.bits).sum();
        Self {
            tasks,
            order: Vec::new(),
            is_done: vec![false; tasks.tasks.len()],
            pending: tasks.values.iter().map(|value| value.tasks.len()).collect(),
            levels: vec![Level { live, states: live, cost: 0.0 }],
            work: 0,
        }
    }

    /// The transitions of all of `order`, for each state at the start.
    pub fn cost_of(tasks: &Tasks, order: &[usize]) -> f64 {
        Prefix::new(tasks).extend(order)
    }

    pub fn live_bits(&self) -> f64 {
        self.levels[self.order.len()].live
    }

    /// Appends `tasks`, and returns what they cost.
    pub fn extend(&mut self, tasks: &[usize]) -> f64 {
        tasks.iter().for_each(|&task| self.push(task));
        self.levels.iter().rev().take(tasks.len()).map(|level| level.cost).sum()
    }

    pub fn push(&mut self, index: usize) {
        let (task, Level { mut live, states, .. }) =
            (&self.tasks.tasks[index], self.levels[self.order.len()]);
        for &index in &task.values {
            let (value, pending) = (&self.tasks.values[index], &mut self.pending[index]);
            if *pending == value.tasks.len() && !value.from_start {
                live += value.bits;
            }
            *pending -= 1;
            if *pending == 0 && !value.to_end {
                live -= value.bits;
            }
        }
        let cost = (states + task.fan - self.levels[0].states).min(MAX_BITS).exp2();
        self.levels.push(Level { live, states: live.min(states + task.fan), cost });
        self.order.push(index);
        self.is_done[index] = true;
        self.work += 1 + task.values.len() / 4;
    }

    pub fn truncate(&mut self, length: usize) {
        for task in self.order.drain(length..) {
            self.is_done[task] = false;
            self.tasks.tasks[task].values.iter().for_each(|&value| self.pending[value] += 1);
        }
        self.levels.truncate(length + 1);
    }

    /// Appends `task` and all that it still needs, depth first. Gives up, with some of that
    /// appended, once it has looked at more than `patience` tasks.
    pub fn pull(&mut self, task: usize, patience: &mut usize) -> bool {
        let mut path = vec![(task, 0)];
        while let Some((task, seen)) = path.pop() {
            if self.is_done[task] {
                continue;
            }
            let Some(&need) = self.tasks.tasks[task].needs.get(seen) else {
                self.push(task);
                continue;
            };
            if *patience == 0 {
                return false;
            }
            *patience -= 1;
            path.extend([(task, seen + 1), (need, 0)]);
        }
        true
    }
}
