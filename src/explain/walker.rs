//! Runs the program as it was written, from one draw to the next, under a scheduler.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use num_traits::{One, Signed, ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use super::arms::{Label, number};
use super::scheduler::Lookup;
use super::ways::{Drawn, Ways};
use crate::cfg::{
    ChoiceSite, DrawSite, Expr, Fault, Graph, Instruction, MAX_UNIFORM_WIDTH, NodeId, Site,
    Summand, VarId,
};
use crate::explanation::Alternative;
use crate::limits::{Meter, Stop};
use crate::number::{Rational, integer};
use crate::unroll::Pool;

#[derive(Clone)]
pub(super) struct Configuration {
    pub node: NodeId,
    codes: Box<[i64]>,
}

/// Why a run is not followed any further.
pub(super) enum Lost {
    /// It is blocked, or diverges.
    Surely,
    /// It meets an error in a statement that the check has sliced away, and so still counts in the value.
    Failed,
    /// It has gone round loops too often without a draw.
    OutOfFuel,
    Limit(Stop),
}

impl From<Stop> for Lost {
    fn from(stop: Stop) -> Self {
        Self::Limit(stop)
    }
}

/// A draw with more than one outcome.
pub(super) struct Fork {
    pub ways: Ways,
    /// What gets the number, and where the run then goes on.
    target: Option<(VarId, NodeId)>,
}

impl Fork {
    /// The nodes at which a run may go on.
    pub fn successors(&self) -> impl Iterator<Item = NodeId> {
        let listed = if let Ways::Listed(listed) = &self.ways { &listed[..] } else { &[] };
        let blocks = listed.iter().filter_map(|(_, drawn)| match drawn {
            Drawn::Block(_, next) => Some(*next),
            Drawn::Number(_) => None,
        });
        blocks.chain(self.target.map(|(_, next)| next))
    }
}

/// The draws and choices so far, each with the variable that got its number.
pub(super) type Log = Vec<(NodeId, Option<VarId>, Alternative)>;

type Choices<'a> = (&'a [VarId], FxHashMap<Vec<i64>, &'a Alternative>);

pub(super) struct Walker<'a, 'm, 'l> {
    graph: &'a Graph,
    /// For each node, the variables on which the rest of a run depends.
    needed: &'a [FixedBitSet],
    pool: Pool,
    scheduler: FxHashMap<usize, Choices<'a>>,
    pub meter: &'m mut Meter<'l>,
    /// Steps are noted only while this is there.
    pub log: Option<Log>,
}

impl<'a, 'm, 'l> Walker<'a, 'm, 'l> {
    /// Where the `scheduler` says nothing, a run takes the first option.
    pub fn new(
        graph: &'a Graph,
        needed: &'a [FixedBitSet],
        scheduler: &'a [Lookup],
        meter: &'m mut Meter<'l>,
    ) -> Self {
        let pool = Pool::default();
        let encode =
            |values: &[Rational]| values.iter().map(|it| pool.encode(it.clone())).collect();
        let choices = |lookup: &'a Lookup| {
            let choices = lookup.choices.iter().map(|(values, choice)| (encode(values), choice));
            (lookup.site, (&lookup.variables[..], choices.collect()))
        };
        let scheduler = scheduler.iter().map(choices).collect();
        Self { graph, needed, pool, scheduler, meter, log: None }
    }

    pub fn start(&self) -> Configuration {
        let codes = self.graph.variables.iter().map(|it| self.pool.encode(it.initial.clone()));
        Configuration { node: Graph::ENTRY, codes: codes.collect() }
    }

    pub fn value(&self, at: &Configuration, var: VarId) -> Rational {
        self.pool.decode(at.codes[var.0])
    }

    /// Configurations with the same key have the same runs ahead, with the same values at their ends.
    pub fn key(&self, at: &Configuration) -> Box<[i64]> {
        self.needed[at.node.0].ones().map(|var| at.codes[var]).chain([at.node.0 as i64]).collect()
    }

    /// Whether all outcomes of `fork` come to the same key.
    pub fn forgets(&self, fork: &Fork) -> bool {
        fork.target.is_some_and(|(var, next)| !self.needed[next.0][var.0])
    }

    pub fn number(&mut self, expr: &Expr, at: &Configuration) -> Result<Rational, Lost> {
        let pool = &self.pool;
        number(expr, |var| pool.decode(at.codes[var.0]), self.meter).map_err(|fault| match fault {
            Fault::Limit(stop) => Lost::Limit(stop),
            Fault::Error(..) => Lost::Failed,
        })
    }

    fn holds(&mut self, guard: &Expr, at: &Configuration) -> Result<bool, Lost> {
        Ok(!self.number(guard, at)?.is_zero())
    }

    fn store(&self, var: VarId, value: Rational, at: &mut Configuration) -> Result<(), Lost> {
        validate(self.graph[var].ty.admits(&value))?;
        at.codes[var.0] = self.pool.encode(value);
        Ok(())
    }

    fn note(&mut self, node: NodeId, var: Option<VarId>, outcome: impl FnOnce() -> Alternative) {
        if let Some(log) = &mut self.log {
            log.push((node, var, outcome()));
        }
    }

    /// Goes on to the next fork, or to the end. It takes at most `fuel` rounds of `while` loops.
    pub fn advance(
        &mut self,
        at: &mut Configuration,
        mut fuel: usize,
    ) -> Result<Option<Fork>, Lost> {
        // Brent's method finds a run that goes round in a circle.
        let (mut heads, mut earlier) = (0_usize, Box::default());
        loop {
            self.meter.spend(4)?;
            if let Some(mut fork) = self.fork(at)? {
                if fork.ways.get(1).is_some() {
                    return Ok(Some(fork));
                }
                let (_, only) = fork.ways.get(0).ok_or(Lost::Surely)?;
                self.take(&fork, only, at)?;
                continue;
            }
            let node = &self.graph[at.node];
            if let Some(site) = node.choice_site() {
                self.choose(site, at)?;
                continue;
            }
            at.node = match &node.instruction {
                Instruction::Done => return Ok(None),
                Instruction::Abort => return Err(Lost::Surely),
                Instruction::Assign { var, value, next } => {
                    let value = self.number(value, at)?;
                    self.store(*var, value, at).map(|()| *next)?
                }
                Instruction::Observe { guard, next } => {
                    require(self.holds(guard, at)?).map(|()| *next)?
                }
                Instruction::Branch { guard, then, otherwise } => {
                    *if self.holds(guard, at)? { then } else { otherwise }
                }
                Instruction::Loop { guard, body, exit, counted } => {
                    let key = self.key(at);
                    require(key != earlier)?;
                    heads += 1;
                    fuel = fuel.checked_sub(usize::from(*counted)).ok_or(Lost::OutOfFuel)?;
                    if heads.is_power_of_two() {
                        earlier = key;
                    }
                    *if self.holds(guard, at)? { body } else { exit }
                }
                other => other.successors()[0],
            };
        }
    }

    pub fn take(&mut self, fork: &Fork, drawn: Drawn, at: &mut Configuration) -> Result<(), Lost> {
        at.node = match (drawn, fork.target) {
            (Drawn::Block(side, next), _) => {
                self.note(at.node, None, || [Label::Left, Label::Right][side].into());
                next
            }
            (Drawn::Number(value), Some((var, next))) => {
                self.note(at.node, Some(var), || Alternative::Number(value.clone()));
                self.store(var, value, at).map(|()| next)?
            }
            (Drawn::Number(_), None) => unreachable!("a draw of a number has a target"),
        };
        Ok(())
    }

    /// The draw at the present node, if there is one.
    fn fork(&mut self, at: &Configuration) -> Result<Option<Fork>, Lost> {
        let node = &self.graph[at.node];
        let (ways, target) = match (node.site.as_deref(), &node.instruction) {
            (Some(Site::Draw(site)), _) => (
                self.long_draw(site, at)?,
                Some((site.var, end_of_draw(self.graph, at.node, site))),
            ),
            (_, Instruction::Uniform { var, low, high, next }) => {
                let (low, width) = self.range(low, high, at)?;
                (Ways::Uniform { low, width }, Some((*var, *next)))
            }
            (_, Instruction::Random { branches }) => {
                let probabilities = self.distribution(branches.iter().map(|it| &it.0), at)?;
                let outcomes = probabilities.into_iter().zip(branches.iter().map(|it| it.1));
                let assignment = |id: NodeId| match &self.graph[id].instruction {
                    Instruction::Assign { var, value, next }
                        if self.graph.is_value_of(at.node, id) =>
                    {
                        Some((value, (*var, *next)))
                    }
                    _ => None,
                };
                match branches.iter().map(|it| assignment(it.1)).collect::<Option<Vec<_>>>() {
                    Some(assignments) => {
                        let possible = outcomes.zip(&assignments).filter(|it| !it.0.0.is_zero());
                        let numbers =
                            possible.map(|((it, _), (value, _))| Ok((it, self.number(value, at)?)));
                        (
                            Ways::of_numbers(numbers.collect::<Result<_, Lost>>()?),
                            Some(assignments[0].1),
                        )
                    }
                    None => {
                        let blocks = outcomes
                            .enumerate()
                            .map(|(side, (it, next))| (it, Drawn::Block(side, next)));
                        (Ways::listed(blocks.collect()), None)
                    }
                }
            }
            _ => return Ok(None),
        };
        Ok(Some(Fork { ways, target }))
    }

    fn range(
        &mut self,
        low: &Expr,
        high: &Expr,
        at: &Configuration,
    ) -> Result<(Rational, usize), Lost> {
        let (low, high) = (self.number(low, at)?, self.number(high, at)?);
        validate(low.is_integer() && high.is_integer())?;
        let width = (high - &low + integer(1)).to_usize().filter(|&width| width > 0);
        Ok((low, width.ok_or(Lost::Failed)?))
    }

    fn distribution<'e>(
        &mut self,
        weights: impl Iterator<Item = &'e Expr>,
        at: &Configuration,
    ) -> Result<Vec<Rational>, Lost> {
        let probabilities: Vec<_> = weights.map(|it| self.number(it, at)).try_collect()?;
        let is_valid = probabilities.iter().sum::<Rational>().is_one();
        validate(is_valid && !probabilities.iter().any(Signed::is_negative))?;
        Ok(probabilities)
    }

    fn long_draw(&mut self, site: &DrawSite, at: &Configuration) -> Result<Ways, Lost> {
        let mut count = integer(1);
        for factor in &site.counts {
            let factor = self.number(factor, at)?;
            validate(factor.is_integer() && !factor.is_negative())?;
            count *= factor;
            if count.is_zero() {
                return Ok(Ways::of_numbers(vec![(integer(1), count)]));
            }
        }
        Ok(match &site.summand {
            Summand::Listed(outcomes) => {
                let probabilities = self.distribution(outcomes.iter().map(|it| &it.0), at)?;
                let possible = probabilities.into_iter().zip(outcomes).filter(|it| !it.0.is_zero());
                let numbers = possible.map(|(it, (_, value))| Ok((it, self.number(value, at)?)));
                Ways::sum(numbers.collect::<Result<_, Lost>>()?, &count, self.meter)?
            }
            Summand::Uniform(low, high) => {
                let (low, width) = self.range(low, high, at)?;
                validate(width <= MAX_UNIFORM_WIDTH as usize)?;
                let outcomes = (0..width).map(|it| {
                    self.meter.spend(100).map(|()| (integer(width).recip(), &low + integer(it)))
                });
                Ways::sum(outcomes.try_collect()?, &count, self.meter)?
            }
            Summand::Geometric(p) => {
                let p = self.number(p, at)?;
                validate(!p.is_negative() && p <= integer(1))?;
                Ways::failures(p, &count, self.meter)?
            }
            Summand::Poisson(rate) => {
                let rate = self.number(rate, at)?;
                validate(!rate.is_negative())?;
                Ways::poisson(rate * count, self.meter)?
            }
        })
    }

    fn choose(&mut self, site: &ChoiceSite, at: &mut Configuration) -> Result<(), Lost> {
        let wanted = self.scheduler.get(&site.id).and_then(|(variables, choices)| {
            choices.get(&variables.iter().map(|var| at.codes[var.0]).collect_vec()).copied()
        });
        let entry = at.node;
        let Some(counters) = site.counting else {
            let options = self.options(at)?;
            let is_wanted = |it: &&(Label, NodeId)| Some(&it.0.into()) == wanted;
            let &(label, next) = options.iter().find(is_wanted).unwrap_or(&options[0]);
            if options.len() > 1 {
                let var = self.graph[next]
                    .instruction
                    .written()
                    .filter(|_| matches!(label, Label::Number(_)));
                self.note(entry, var, || label.into());
            }
            at.node = next;
            return Ok(());
        };

        // Two assignments give the ends. With both at the picked number, the loop is left at once.
        let mut ends = Vec::new();
        while let Instruction::Assign { value, next, .. } = &self.graph[at.node].instruction {
            ends.push(self.number(value, at)?);
            at.node = *next;
        }
        let picked = match wanted {
            Some(Alternative::Number(it)) if ends[0] <= *it && *it <= ends[1] => it,
            _ => &ends[0],
        };
        if ends[0] != ends[1] {
            let exit = self.graph[at.node].instruction.successors()[1];
            self.note(entry, self.graph[exit].instruction.written(), || {
                Alternative::Number(picked.clone())
            });
        }
        counters.into_iter().try_for_each(|var| self.store(var, picked.clone(), at))
    }

    /// The arms that are enabled, in their order, each with its first node.
    fn options(&mut self, at: &Configuration) -> Result<Vec<(Label<'a>, NodeId)>, Lost> {
        let (mut options, mut pending) = (Vec::new(), vec![(None, at.node)]);
        while let Some((label, id)) = pending.pop() {
            if let Some(label) = label {
                options.push((label, id));
                continue;
            }
            let node = &self.graph[id];
            self.meter.spend(4)?;
            let sides = match &node.instruction {
                Instruction::Branch { guard, .. } => vec![usize::from(!self.holds(guard, at)?)],
                _ => vec![1, 0],
            };
            let next = node.instruction.successors();
            pending.extend(sides.into_iter().map(|side| (Label::of(node, side), next[side])));
        }
        Ok(options)
    }
}

fn require(holds: bool) -> Result<(), Lost> {
    if holds { Ok(()) } else { Err(Lost::Surely) }
}

fn validate(is_valid: bool) -> Result<(), Lost> {
    if is_valid { Ok(()) } else { Err(Lost::Failed) }
}

/// The node that follows the draw which starts at `first`.
pub(super) fn end_of_draw(graph: &Graph, first: NodeId, site: &DrawSite) -> NodeId {
    let nodes = first.0..first.0 + site.length;
    let mut onward = graph.nodes[nodes.clone()].iter().flat_map(|it| it.instruction.successors());
    onward.find(|next| !nodes.contains(&next.0)).expect("a draw has an end")
}
