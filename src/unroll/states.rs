//! The model that is being built, and the packed state behind each of its indices.

use rustc_hash::FxHashMap;

use super::Halt;
use super::code::Code;
use super::layout::{Layout, POOLED};
use super::machine::Machine;
use super::outcomes::Outcomes;
use super::rows::Rows;
use crate::cfg::Instruction;
use crate::limits::Meter;
use crate::model::{Edge, Kind, Model, StateId};

pub(super) struct States {
    pub model: Model,
    pub rows: Rows,

    post: Code,
    /// Where each value of the post-expectation stands in the model, by its code.
    value_indices: FxHashMap<i64, usize>,
}

fn compile_post(machine: &Machine) -> Code {
    let compile = |post| Code::compile(post, &machine.layout.variables);
    machine.reduced.post.as_ref().map_or(Code::Constant(1), compile)
}

impl States {
    pub fn new(machine: &Machine) -> Self {
        Self {
            model: Model::new(),
            rows: Rows::new(machine.layout.width),
            post: compile_post(machine),
            value_indices: FxHashMap::default(),
        }
    }

    /// Follows the machine from the `narrower` layout to its present one.
    pub fn repack(&mut self, machine: &Machine, narrower: &Layout) {
        let old = std::mem::replace(&mut self.rows, Rows::new(machine.layout.width));
        let mut words = vec![0; machine.layout.width];
        for state in self.model.states() {
            machine.layout.repack(narrower, old.get(state), &mut words);
            self.store(&words, machine);
        }
        self.post = compile_post(machine);
    }

    /// Adds a state that is not in the model yet.
    #[inline]
    pub fn add(
        &mut self,
        words: &[u64],
        machine: &mut Machine,
        meter: &mut Meter,
    ) -> Result<StateId, Halt> {
        let state = match machine.instruction(words) {
            None => self.model.add_state(Kind::Undesired),
            Some(Instruction::Abort) => self.model.add_state(Kind::Stuck),
            Some(Instruction::Done) => {
                let index = self.value_index(words, machine, meter)?;
                self.model.add_done_state(index)
            }
            Some(_) => self.model.add_state(Kind::Frontier),
        };
        self.store(words, machine);
        Ok(state)
    }

    #[inline]
    fn store(&mut self, words: &[u64], machine: &Machine) {
        if machine.is_fresh(words) {
            self.rows.push_unlisted(words)
        } else {
            self.rows.push(words)
        };
    }

    /// The post-expectation in a packed state, if machine integers can compute it.
    pub fn small_post(&self, words: &[u64]) -> Option<i64> {
        self.post.run(words)
    }

    fn value_index(
        &mut self,
        words: &[u64],
        machine: &mut Machine,
        meter: &mut Meter,
    ) -> Result<usize, Halt> {
        let code = match (self.post.run(words), &machine.reduced.post) {
            (Some(code @ ..POOLED), _) => code,
            (_, None) => 1,
            (_, Some(post)) => {
                let value = machine.values(words).number(post, meter)?;
                machine.pool.encode(value)
            }
        };
        Ok(*self.value_indices.entry(code).or_insert_with(|| {
            self.model.values.push(machine.pool.decode(code));
            self.model.values.len() - 1
        }))
    }

    /// How many of the states in `choices` are not in the model yet.
    pub fn missing(&self, choices: &[Outcomes]) -> usize {
        let is_missing = |index: usize, words: &[u64]| {
            self.rows.find(words).is_none()
                && !choices[..index].iter().any(|other| other.contains(words))
        };
        let missing_in = |(index, choice): (usize, &Outcomes)| {
            choice.iter().filter(|(words, _)| is_missing(index, words)).count()
        };
        choices.iter().enumerate().map(missing_in).sum()
    }

    /// Gives `state` a choice that leads to `outcomes`. `edges` is a buffer.
    #[inline]
    pub fn add_choice(
        &mut self,
        state: StateId,
        outcomes: &Outcomes,
        machine: &mut Machine,
        edges: &mut Vec<Edge>,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        edges.clear();
        if outcomes.len() > 2 {
            self.rows.warm(outcomes.iter().map(|(words, _)| words));
        }
        for (words, weight) in outcomes.iter() {
            if let Some(weight) = machine.weights.publish(weight, &mut self.model) {
                let known = if machine.is_fresh(words) { None } else { self.rows.find(words) };
                let target = match known {
                    Some(known) => known,
                    None => self.add(words, machine, meter)?,
                };
                edges.push(Edge { target, weight });
            }
        }
        self.model.add_choice(state, edges.iter().copied());
        Ok(())
    }
}
