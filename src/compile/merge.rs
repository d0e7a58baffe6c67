//! Strings the rules of successive places together into commands.
//!
//! A command runs on through a place that has only one way in, so no statement is written twice.
//! It ends at loop heads, joins and choices between two plain blocks, and wherever going on would make it
//! hard to read. Once it has branched at random, it passes only places that test nothing.

use exporters::symbolic::{Domain, Term};
use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::bounds::TermBounds;
use super::layout::Slot;
use super::rules::{ControlPoint, Move, Rule, Rules};
use super::terms::{and, mul, size};
use super::translate::Store;
use super::{CompileOptions, Language};
use crate::cfg::{Instruction, NodeId};
use crate::diagnostic::Diagnostic;

/// How often a command may branch, on tests and at random together.
const MOST_BRANCHINGS: usize = 3;
/// A command does not branch after more assignments than this, since each branch repeats them.
const MOST_REPEATED: usize = 4;
/// A command ends with its first guard or value that is longer, since going on may repeat it.
const LONGEST_REPEATED: usize = 16;
const MOST_ASSIGNMENTS: usize = 12;

/// The commands of one location.
#[derive(Default)]
pub(super) struct Block {
    pub commands: Vec<Rule>,
    /// The statements that they carry out.
    pub nodes: Vec<NodeId>,
    /// The most that they assign to the variable `remaining`.
    pub most_remaining: f64,
}

/// A way from the start of a command to a place.
#[derive(Clone)]
struct Path<'a> {
    place: ControlPoint,
    action: Option<String>,
    guard: Term,
    bounds: TermBounds<'a>,
    probability: Term,
    store: Store,
    branchings: usize,
    is_long: bool,
}

impl Path<'_> {
    fn take(mut self, step: Move) -> Self {
        self.is_long |= step.assignments.iter().any(|(_, value)| size(value) > LONGEST_REPEATED);
        self.store.extend(step.assignments);
        self.probability = mul(self.probability, step.probability);
        self.place = step.next;
        self
    }
}

pub(super) struct Merger<'a> {
    rules: &'a Rules<'a>,
    language: Language,
    /// The nodes that a command may run through.
    passable: FixedBitSet,
    nothing: FixedBitSet,
}

impl<'a> Merger<'a> {
    pub fn new(rules: &'a Rules<'a>, options: &CompileOptions) -> Self {
        let graph = &rules.reduced.graph;
        let mut ways_in = vec![0; graph.nodes.len()];
        for step in
            graph.instructions().filter(|step| !matches!(step, Instruction::Sequence { .. }))
        {
            for next in step.successors() {
                if let ControlPoint::At(next) = rules.place(next) {
                    ways_in[next.0] +=
                        if matches!(step, Instruction::Uniform { .. }) { 2 } else { 1 };
                }
            }
        }
        let merges = rules.reduced.reductions.contains("straight");
        let passable = graph.ids().filter(|&node| {
            let stops = match graph[node].instruction {
                Instruction::Choose { .. } => graph[node].arms.is_none(),
                Instruction::Loop { .. } | Instruction::Abort => true,
                _ => false,
            };
            merges && ways_in[node.0] == 1 && !stops
        });
        let is_tracked = |node| rules.tracked.iter().any(|it| it.node() == Some(node));
        let passable = passable.filter(|&node| !is_tracked(node)).map(|node| node.0).collect();
        Self { rules, language: options.language, passable, nothing: FixedBitSet::new() }
    }

    pub fn block(&self, start: ControlPoint) -> Result<Block, Diagnostic> {
        let path = Path {
            place: start,
            action: None,
            guard: Term::Bool(true),
            bounds: TermBounds::new(&self.rules.layout.variables),
            probability: Term::integer(1),
            store: Store::new(),
            branchings: 0,
            is_long: false,
        };
        let mut block = Block::default();
        if let ControlPoint::At(node) | ControlPoint::Drawing(node) = start {
            block.nodes.push(node);
        }
        let rules = self.rules.at(start, &path.bounds, &path.store)?;
        self.branch(start, path, rules, &mut block)?;
        Ok(block)
    }

    /// Adds the commands that follow `path` and then one of `rules`.
    fn branch(
        &self,
        start: ControlPoint,
        path: Path<'a>,
        rules: Vec<Rule>,
        block: &mut Block,
    ) -> Result<(), Diagnostic> {
        for mut rule in rules {
            let mut path = path.clone();
            path.branchings += 1;
            path.is_long |= size(&rule.guard) > LONGEST_REPEATED;
            path.action = path.action.or(rule.action);
            path.bounds.assume(&rule.guard, true);
            path.guard = and(path.guard, rule.guard);
            let (action, guard) = (path.action.clone(), path.guard.clone());
            let mut moves = Vec::new();
            if rule.moves.len() == 1 {
                let (path, rules) = self.run(path.take(rule.moves.remove(0)), block, |_| true)?;
                if let Some(rules) = rules {
                    self.branch(start, path, rules, block)?;
                    continue;
                }
                moves.push(self.finish(start, path, block));
            } else {
                self.spread(start, &path, rule.moves, block, &mut moves)?;
            }
            block.commands.push(Rule { action, guard, moves });
        }
        Ok(())
    }

    /// Adds to `ends` where `path` and then one of the random `moves` lead.
    fn spread(
        &self,
        start: ControlPoint,
        path: &Path<'a>,
        moves: Vec<Move>,
        block: &mut Block,
        ends: &mut Vec<Move>,
    ) -> Result<(), Diagnostic> {
        for step in moves {
            let tests_nothing = |rules: &[Rule]| matches!(rules, [only] if only.moves.len() <= 4);
            match self.run(path.clone().take(step), block, tests_nothing)? {
                (path, None) => ends.push(self.finish(start, path, block)),
                (mut path, Some(mut rules)) => {
                    path.branchings += 1;
                    self.spread(start, &path, rules.remove(0).moves, block, ends)?;
                }
            }
        }
        Ok(())
    }

    /// Follows `path` while it does not branch. Gives the rules by which it then does, if they are
    /// `wanted` and the command has room for them.
    fn run(
        &self,
        mut path: Path<'a>,
        block: &mut Block,
        wanted: impl Fn(&[Rule]) -> bool,
    ) -> Result<(Path<'a>, Option<Vec<Rule>>), Diagnostic> {
        while let ControlPoint::At(node) = path.place
            && self.passable.contains(node.0)
            // A command has one action.
            && (self.rules.reduced.graph[node].arms.is_none() || path.action.is_none() && path.probability.is(1))
            && !path.is_long
            && path.store.len() < MOST_ASSIGNMENTS
        {
            // A refusal may be due to the substituted values, so the statement gets a command of
            // its own. If it is refused there too, that is reported.
            let Ok(mut rules) = self.rules.at(path.place, &path.bounds, &path.store) else { break };
            if let [only] = &mut rules[..]
                && only.moves.len() == 1
            {
                block.nodes.push(node);
                path.action = path.action.or(only.action.take());
                path = path.take(only.moves.remove(0));
                continue;
            }
            let has_room = path.branchings < MOST_BRANCHINGS && path.store.len() <= MOST_REPEATED;
            if !(has_room && wanted(&rules)) {
                break;
            }
            block.nodes.push(node);
            return Ok((path, Some(rules)));
        }
        Ok((path, None))
    }

    /// The move that does all of `path`. At every location the variables that are not live have
    /// their initial values, so those that die on the way are reset.
    fn finish(&self, start: ControlPoint, path: Path<'a>, block: &mut Block) -> Move {
        let layout = self.rules.layout;
        let Path { place: next, bounds, mut store, probability, .. } = path;
        store.retain(|slot, _| self.is_live(*slot, next));
        let dying =
            self.live(start).difference(self.live(next)).filter_map(|var| layout.slots[var]);
        let ours = layout.depth.into_iter().chain([layout.remaining]);
        let ours = ours.filter(|&slot| self.is_live(slot, start) && !self.is_live(slot, next));
        store.extend(dying.chain(ours).map(|slot| (slot, layout.variables[slot].initial_term())));

        if let (ControlPoint::At(_), Some(value)) = (start, store.get(&layout.remaining)) {
            block.most_remaining = block.most_remaining.max(bounds.of(value).high);
        }
        let assignments = (store.into_iter())
            .filter(|(slot, value)| *value != bounds.read(*slot))
            .map(|(slot, value)| (slot, self.within_domain(slot, value, &bounds)))
            .collect_vec();
        Move { probability, assignments, next }
    }

    /// No run leaves a domain, but PRISM's default engines also refuse a command that would from
    /// a state that no run reaches.
    fn within_domain(&self, slot: Slot, value: Term, bounds: &TermBounds) -> Term {
        match (self.language, self.rules.layout.variables[slot].domain) {
            (Language::Prism, Domain::Integer { low: Some(low), high: Some(high) }) => {
                bounds.min(bounds.max(value, Term::integer(low)), Term::integer(high))
            }
            _ => value,
        }
    }

    /// The program's variables that matter at `place`.
    fn live(&self, place: ControlPoint) -> &FixedBitSet {
        let reduced = self.rules.reduced;
        match place {
            ControlPoint::At(node) => &reduced.live[node.0],
            ControlPoint::Drawing(node) => {
                &reduced.live[reduced.graph[node].instruction.successors()[0].0]
            }
            ControlPoint::Done => &reduced.live[reduced.graph.done().0],
            _ => &self.nothing,
        }
    }

    fn is_live(&self, slot: Slot, place: ControlPoint) -> bool {
        match self.rules.layout.origins.get(slot) {
            Some(var) => self.live(place).contains(var.0),
            None if slot == self.rules.layout.remaining => {
                matches!(place, ControlPoint::Drawing(_))
            }
            None => matches!(place, ControlPoint::At(_) | ControlPoint::Drawing(_)),
        }
    }
}
