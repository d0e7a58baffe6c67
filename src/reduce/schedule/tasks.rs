//! Scheduling as a problem on graphs: which statements have to come before which, and which values
//! stay in the state in between.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::statement::{Effects, Mode, Statement};
use crate::cfg::{Instruction, VarId};

/// The tasks stand in the order as written, and so each after all that it needs.
#[derive(Default)]
pub(super) struct Tasks {
    pub tasks: Vec<Task>,
    pub values: Vec<Value>,
}

#[derive(Default)]
pub(super) struct Task {
    /// `None` for a task that only waits for many, so that many can wait for it.
    pub statement: Option<usize>,
    pub needs: Vec<usize>,
    pub values: Vec<usize>,
    /// By how many bits it can multiply the states.
    pub fan: f64,
    /// Whether it can only shrink the state, and so should come as early as it may.
    pub is_urgent: bool,
}

/// What a variable holds for a while. It is in the state from the first of its tasks to the last.
pub(super) struct Value {
    pub bits: f64,
    pub tasks: Vec<usize>,
    pub from_start: bool,
    pub to_end: bool,
    /// An observation has left only one value, so later tasks do not count.
    is_pinned: bool,
}

/// The latest tasks that use something. Those in `group` commute, and follow all of `before`.
#[derive(Default)]
struct Users {
    mode: Option<Mode>,
    group: Vec<usize>,
    before: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Resource {
    Variable(VarId),
    /// What a scheduler knows.
    Chance,
    /// How a run ends.
    Fate,
}

impl Tasks {
    /// `bits_at_start` has the size of each variable before the statements.
    pub fn new(
        statements: &[Statement],
        bits_at_start: impl Fn(VarId) -> f64,
        is_live_at_end: impl Fn(VarId) -> bool,
    ) -> Self {
        let mut this = Self::default();
        let mut users = FxHashMap::<Resource, Users>::default();
        let mut held = FxHashMap::<VarId, usize>::default();
        let (mut last_diverging, mut before_next_loop) = (None, Vec::new());
        for (index, statement) in statements.iter().enumerate() {
            let mut needs = Vec::from_iter(last_diverging);
            let resources = resources(statement);
            for &(resource, mode) in &resources {
                needs.extend(this.wait_for(users.entry(resource).or_default(), mode));
            }
            let task = this.tasks.len();
            resources.iter().for_each(|(it, _)| users.entry(*it).or_default().group.push(task));
            // Loops keep their order for `--depth`. None overtakes an observation, which may be
            // all that keeps it short.
            if statement.effects.contains(Effects::LOOPS) {
                needs.append(&mut before_next_loop);
            }
            if statement.effects.intersects(Effects::LOOPS | Effects::OBSERVES) {
                before_next_loop.push(task);
            }
            if statement.effects.contains(Effects::MAY_DIVERGE) {
                last_diverging = Some(task);
            }
            this.tasks.push(Task {
                statement: Some(index),
                needs: needs.into_iter().sorted().dedup().collect(),
                values: Vec::new(),
                fan: statement.fan,
                is_urgent: matches!(statement.head.instruction, Instruction::Observe { .. }),
            });
            this.track_values(statement, &mut held, &bits_at_start);
        }
        for (var, value) in held {
            this.values[value].to_end = is_live_at_end(var) && !this.values[value].is_pinned;
        }
        for (index, value) in this.values.iter().enumerate().filter(|(_, it)| it.bits > 0.0) {
            value.tasks.iter().for_each(|&task| this.tasks[task].values.push(index));
        }
        this
    }

    /// The task that a new user in this `mode` has to follow.
    fn wait_for(&mut self, users: &mut Users, mode: Mode) -> Option<usize> {
        if !users.mode.replace(mode).is_some_and(|last| last.commutes_with(mode)) {
            let group = std::mem::take(&mut users.group);
            users.before = group.first().copied();
            if group.len() > 1 {
                users.before = Some(self.tasks.len());
                self.tasks.push(Task { needs: group, is_urgent: true, ..Task::default() });
            }
        }
        users.before
    }

    /// Adds the last task to the values that it reads and writes.
    fn track_values(
        &mut self,
        statement: &Statement,
        held: &mut FxHashMap<VarId, usize>,
        bits_at_start: impl Fn(VarId) -> f64,
    ) {
        let task = self.tasks.len() - 1;
        let new = |bits, tasks, from_start| Value {
            bits,
            tasks,
            from_start,
            to_end: false,
            is_pinned: false,
        };
        // What is written tells no more apart than what is read and drawn.
        let mut known_bits = statement.fan;
        for (&var, _) in statement.accesses.iter().filter(|(_, access)| access.needs_old) {
            let old = *held.entry(var).or_insert_with(|| {
                self.values.push(new(bits_at_start(var), Vec::new(), true));
                self.values.len() - 1
            });
            let old = &mut self.values[old];
            if !old.is_pinned {
                old.tasks.push(task);
                known_bits += old.bits;
                old.is_pinned = statement.pinned() == Some(var);
            }
        }
        for (&var, access) in statement.accesses.iter().filter(|(_, it)| it.mode != Mode::Read) {
            let bits = access.bits.min(known_bits);
            // Updates come in any order, so they all work on one value.
            match held.get(&var).map(|&old| &mut self.values[old]) {
                Some(old) if access.mode != Mode::Write && !old.is_pinned => {
                    if old.bits == 0.0 {
                        (old.tasks, old.from_start) = (vec![task], false);
                    }
                    old.bits = old.bits.max(bits);
                }
                _ => {
                    held.insert(var, self.values.len());
                    self.values.push(new(bits, vec![task], false));
                }
            }
        }
    }
}

/// Two statements commute unless they use one of these in modes that do not.
fn resources(statement: &Statement) -> Vec<(Resource, Mode)> {
    let mode = |reading, writing| match statement.effects {
        effects if effects.intersects(writing) => Some(Mode::Write),
        effects => effects.intersects(reading).then_some(Mode::Read),
    };
    let chance = mode(Effects::DRAWS, Effects::CHOOSES);
    let fate = mode(Effects::OBSERVES, Effects::MAY_DIVERGE | Effects::MAY_FAIL);
    let variables = statement.accesses.iter().map(|(&var, it)| (Resource::Variable(var), it.mode));
    let others = [chance.map(|it| (Resource::Chance, it)), fate.map(|it| (Resource::Fate, it))];
    variables.chain(others.into_iter().flatten()).collect()
}
