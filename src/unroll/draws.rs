//! The ways in which a random step can go on, kept by the variables that it reads.

use super::code::Code;
use super::halt::Halt;
use super::layout::POOLED;
use super::machine::{Configuration, Machine};
use super::memo::Memo;
use super::stretches::Stretches;
use super::weights::WeightId;
use super::words::hash;
use crate::cfg::{BinaryOp, Expr, ExprKind, Instruction, NodeId, VarId};
use crate::limits::Meter;
use crate::number::{Quantity, RationalFunction, SmallRational, integer};

/// Once so many more draws have brought new probabilities than known ones, the step's draws are no
/// longer kept.
const PATIENCE: isize = 1 << 14;
/// But one key in so many still is, to notice if they start to repeat.
const SAMPLE: u64 = 64;
/// Once there are so many weights, those of stretches are no longer expected to repeat.
const MANY_WEIGHTS: usize = 1 << 14;

pub(super) enum Draw {
    Branches(Vec<(WeightId, usize)>),
    Uniform {
        var: VarId,
        low: i64,
        width: usize,
        weight: WeightId,
        next: usize,
    },
    /// A `unif` of which some values stand for the others.
    Values {
        var: VarId,
        values: Vec<(i64, WeightId)>,
        next: usize,
    },
}

impl Draw {
    #[inline(always)]
    pub fn len(&self) -> usize {
        match self {
            Self::Branches(branches) => branches.len(),
            Self::Uniform { width, .. } => *width,
            Self::Values { values, .. } => values.len(),
        }
    }

    /// Takes one of the ways, and returns its weight and the next node.
    #[inline(always)]
    pub fn take(
        &self,
        way: usize,
        machine: &Machine,
        configuration: &mut Configuration,
    ) -> Result<(WeightId, usize), Halt> {
        match *self {
            Self::Branches(ref branches) => Ok(branches[way]),
            Self::Uniform { var, low, weight, next, .. } => {
                let pool = &machine.encoding.pool;
                let small = low.checked_add(way as i64).filter(|&code| code < POOLED);
                let code = small.unwrap_or_else(|| pool.encode(pool.decode(low) + integer(way)));
                machine.store(var, code, configuration)?;
                Ok((weight, next))
            }
            Self::Values { var, ref values, next } => {
                machine.store(var, values[way].0, configuration)?;
                Ok((values[way].1, next))
            }
        }
    }
}

enum Site {
    Unvisited,
    Constant(Draw),
    Varying(Box<Varying>),
    /// With its last draw.
    Compared(Box<(Stretches, Draw)>),
}

struct Varying {
    known: Memo<Draw>,
    credit: isize,
    /// The probability and the target of each branch. A `unif` has none.
    branches: Vec<(Code, usize)>,
    /// There are two branches, and the second has 1 minus the probability of the first.
    is_coin: bool,
}

pub(super) struct Draws {
    sites: Vec<Site>,
    /// Those that were met since this was last emptied.
    pub open_probabilities: Vec<RationalFunction>,
    key: Vec<u64>,
    fractions: Vec<(SmallRational, usize)>,
    unkept: Draw,
    /// For a draw whose thresholds machine integers cannot work out.
    whole: Draw,
}

fn is_complement(expr: &Expr, of: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Binary(BinaryOp::Sub, one, rest)
        if one.kind == ExprKind::Number(integer(1)) && **rest == *of)
}

impl Varying {
    /// `None` if the step reads no variable.
    fn new(machine: &Machine, node: usize) -> Option<Self> {
        let (instruction, layout) = (machine.encoding.instruction(node), &machine.encoding.layout);
        let mut read = Vec::new();
        instruction.expressions().iter().for_each(|it| it.for_each_var(|var| read.push(var.0)));
        let branches = match instruction {
            Instruction::Random { branches } => &branches[..],
            _ => &[],
        };
        let compile = |(expr, next): &(_, NodeId)| (Code::compile(expr, &layout.variables), next.0);
        (!read.is_empty()).then(|| Self {
            known: Memo::new(layout.mask(read.into_iter())),
            credit: PATIENCE,
            branches: branches.iter().map(compile).collect(),
            is_coin: matches!(branches, [first, second] if is_complement(&second.0, &first.0)),
        })
    }

    /// Fills `into` with the possible branches. It declines unless machine integers show that they
    /// form a distribution, and so leaves all errors to the exact path.
    fn fractions(&self, words: &[u64], into: &mut Vec<(SmallRational, usize)>) -> Option<()> {
        into.clear();
        let mut rest = SmallRational::ONE;
        for (index, (code, next)) in self.branches.iter().enumerate() {
            let probability = if self.is_coin && index == 1 { rest } else { code.fraction(words)? };
            rest = match index {
                0 => probability.complement()?,
                _ if rest == probability => SmallRational::whole(0),
                _ => rest.plus(probability.negated()?)?,
            };
            match probability.numer() {
                ..0 => return None,
                0 => {}
                _ => into.push((probability, *next)),
            }
        }
        (rest.numer() == 0).then_some(())
    }
}

impl Draws {
    pub fn new(machine: &Machine) -> Self {
        Self {
            sites: machine.encoding.reduced.graph.ids().map(|_| Site::Unvisited).collect(),
            open_probabilities: Vec::new(),
            key: Vec::new(),
            fractions: Vec::new(),
            unkept: Draw::Branches(Vec::new()),
            whole: Draw::Branches(Vec::new()),
        }
    }

    /// How the random step at `node` goes on. Weights that are `lasting` are never transient.
    #[inline(always)]
    pub fn at(
        &mut self,
        machine: &mut Machine,
        node: usize,
        words: &[u64],
        lasting: bool,
        meter: &mut Meter,
    ) -> Result<&Draw, Halt> {
        if matches!(self.sites[node], Site::Unvisited) {
            self.sites[node] = match (compared(machine, node), Varying::new(machine, node)) {
                (Some(compared), _) => Site::Compared(compared.into()),
                (None, Some(varying)) => Site::Varying(varying.into()),
                (None, None) => Site::Constant(exact(
                    machine,
                    node,
                    words,
                    &mut self.open_probabilities,
                    meter,
                )?),
            };
        }
        let site = match &mut self.sites[node] {
            Site::Constant(draw) => return Ok(draw),
            Site::Varying(site) => site,
            Site::Compared(site) => {
                if redraw(site, machine, words, lasting) {
                    return Ok(&site.1);
                }
                self.whole = exact(machine, node, words, &mut self.open_probabilities, meter)?;
                return Ok(&self.whole);
            }
            Site::Unvisited => unreachable!("the site has just been visited"),
        };
        site.known.write_key(words, &mut self.key);
        let is_sampling = site.credit < 0;
        if is_sampling
            && !lasting
            && !(hash(&self.key) >> 40).is_multiple_of(SAMPLE)
            && site.fractions(words, &mut self.fractions).is_some()
            && let Draw::Branches(branches) = &mut self.unkept
        {
            branches.clear();
            for &(probability, next) in &self.fractions {
                branches.push((machine.weights.transient(probability.into()), next));
            }
            return Ok(&self.unkept);
        }

        let weights = machine.weights.len();
        let index = match site.known.find_key(&self.key) {
            Some(index) => index,
            None if site.fractions(words, &mut self.fractions).is_some() => {
                let intern =
                    |&(it, next): &(SmallRational, _)| (machine.weights.intern(it.into()), next);
                let draw = Draw::Branches(self.fractions.iter().map(intern).collect());
                site.known.insert(&self.key, draw)
            }
            None => {
                let draw = exact(machine, node, words, &mut self.open_probabilities, meter)?;
                site.known.insert(&self.key, draw)
            }
        };
        let change = if machine.weights.len() > weights { -1 } else { 1 };
        site.credit = (site.credit + change).clamp(-PATIENCE / SAMPLE as isize, PATIENCE);
        Ok(&site.known[index])
    }
}

/// `None` unless the step is a `unif` with comparisons.
fn compared(machine: &Machine, node: usize) -> Option<(Stretches, Draw)> {
    let (reduced, layout) = (&machine.encoding.reduced, &machine.encoding.layout);
    let comparisons = reduced.comparisons.get(&NodeId(node))?;
    let Instruction::Uniform { var, low, high, next } = machine.encoding.instruction(node) else {
        return None;
    };
    let stretches =
        Stretches::new(reduced.graph[*var].ty, [low, high], comparisons, &layout.variables);
    Some((stretches, Draw::Values { var: *var, values: Vec::new(), next: next.0 }))
}

/// Gives the draw the values for this state, unless the stretches decline.
fn redraw(
    (stretches, draw): &mut (Stretches, Draw),
    machine: &mut Machine,
    words: &[u64],
    lasting: bool,
) -> bool {
    let (Some(stretches), Draw::Values { values, .. }) = (stretches.of(words), draw) else {
        return false;
    };
    let weights = &mut machine.weights;
    values.clear();
    values.extend(stretches.map(|(value, share)| match lasting || weights.len() < MANY_WEIGHTS {
        true => (value, weights.intern(share.into())),
        false => (value, weights.transient(share.into())),
    }));
    true
}

#[cold]
fn exact(
    machine: &mut Machine,
    node: usize,
    words: &[u64],
    open_probabilities: &mut Vec<RationalFunction>,
    meter: &mut Meter,
) -> Result<Draw, Halt> {
    let Machine { encoding, weights, .. } = machine;
    let (node, values) = (&encoding.reduced.graph[NodeId(node)], encoding.values(words));
    if let Instruction::Uniform { var, low, high, next } = &node.instruction {
        let (low, width) = values.uniform(*var, [low, high], &node.span, meter)?;
        return Ok(Draw::Uniform {
            var: *var,
            low: encoding.pool.encode(low),
            width: width as usize,
            weight: weights.intern(integer(width).recip().into()),
            next: next.0,
        });
    }
    let probabilities = values.distribution(&node.instruction.expressions(), &node.span, meter)?;
    let mut branches = Vec::new();
    for (probability, next) in probabilities.into_iter().zip(node.instruction.successors()) {
        if let Quantity::Function(function) = &probability {
            open_probabilities.push((**function).clone());
        }
        if !probability.is_zero() {
            branches.push((weights.intern(probability.into()), next.0));
        }
    }
    Ok(Draw::Branches(branches))
}
