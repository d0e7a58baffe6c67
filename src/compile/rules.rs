//! What happens at each place of the program, as guarded rules of one step.

use exporters::symbolic::{Operator, Term};
use num_traits::ToPrimitive;

use super::CompileOptions;
use super::bounds::TermBounds;
use super::fraction::{Fraction, FractionArithmetic};
use super::layout::{Declarations, Slot};
use super::naming::action;
use super::terms::{add, and, choose, div, not, sub};
use super::tracked::Tracked;
use super::translate::{Store, Translator};
use crate::cfg::{Expr, Graph, Instruction, NodeId, Type, VarId};
use crate::diagnostic::Diagnostic;
use crate::reduce::Reduced;

/// A `unif` with fixed ends and up to this many values is one command.
const WIDEST_DRAW: i64 = 1024;

/// A location of the model. Those of the program come first, in its order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ControlPoint {
    At(NodeId),
    /// Inside a `unif` that counts up from its lower end.
    Drawing(NodeId),
    Done,
    Undesired,
    Sink,
    Frontier,
    /// After a run-time error.
    Error,
}

/// Of the rules of a place exactly one applies in any state, or one for each action.
pub(super) struct Rule {
    pub action: Option<String>,
    pub guard: Term,
    pub moves: Vec<Move>,
}

pub(super) struct Move {
    pub probability: Term,
    pub assignments: Vec<(Slot, Term)>,
    pub next: ControlPoint,
}

impl Move {
    pub fn to(next: ControlPoint) -> Self {
        Self { probability: Term::integer(1), assignments: Vec::new(), next }
    }

    fn setting(mut self, slot: Slot, value: Term) -> Self {
        self.assignments.push((slot, value));
        self
    }

    fn with(self, probability: Term) -> Self {
        Self { probability, ..self }
    }

    fn when(self, guard: Term) -> Rule {
        Rule { action: None, guard, moves: vec![self] }
    }

    pub fn always(self) -> Vec<Rule> {
        vec![self.when(Term::Bool(true))]
    }
}

fn random(moves: impl IntoIterator<Item = Move>) -> Rule {
    let moves = moves.into_iter().filter(|instruction| !instruction.probability.is(0)).collect();
    Rule { action: None, guard: Term::Bool(true), moves }
}

fn track(item: &Tracked, translator: &mut Translator) -> Result<Term, Diagnostic> {
    match *item {
        Tracked::Holds(condition) => translator.condition(condition),
        Tracked::Final { post, signed } => translator.reward(post, signed),
        Tracked::Step(_, amount) => translator.reward(amount, false),
    }
}

pub(super) struct Rules<'a> {
    pub reduced: &'a Reduced,
    pub layout: &'a Declarations,
    options: &'a CompileOptions,
    /// Whether the post-expectation can fail, so that it takes a step to evaluate it.
    checks_post: bool,
    /// The post-expectation in a terminated state, or 0 where that cannot be evaluated.
    pub reward: Term,
    /// Whether that is not 0.
    pub goal: Term,
    pub tracked: &'a [Tracked<'a>],
    /// The term of each of these. It is false or 0 where it cannot be evaluated.
    pub terms: Vec<Term>,
}

impl<'a> Rules<'a> {
    pub fn new(
        reduced: &'a Reduced,
        layout: &'a Declarations,
        options: &'a CompileOptions,
        tracked: &'a [Tracked<'a>],
    ) -> Result<Self, Diagnostic> {
        let (reward, goal) = (Term::integer(1), Term::Bool(true));
        let mut rules = Self {
            reduced,
            layout,
            options,
            checks_post: false,
            reward,
            goal,
            tracked,
            terms: Vec::new(),
        };
        let (bounds, store) = (TermBounds::new(&layout.variables), Store::new());
        if let Some(post) = &reduced.post {
            let mut translator = rules.translator(&bounds, &store);
            let reward = translator.reward(post, options.signed)?;
            let defined = translator.arithmetic.required;
            let goal = match options.is_probability {
                true => rules.translator(&bounds, &store).condition(post)?,
                false => Term::Bool(false),
            };
            rules.reward = choose(defined.clone(), reward, Term::integer(0));
            rules.checks_post = defined != Term::Bool(true);
            rules.goal = and(defined, goal);
        }
        for item in tracked {
            let mut translator = rules.translator(&bounds, &store);
            let (term, defined) = (track(item, &mut translator)?, translator.arithmetic.required);
            rules.checks_post |= item.node().is_none() && defined != Term::Bool(true);
            rules.terms.push(match item {
                Tracked::Holds(_) => and(defined, term),
                _ => choose(defined, term, Term::integer(0)),
            });
        }
        Ok(rules)
    }

    /// The place of a run that has come to `node`.
    pub fn place(&self, mut node: NodeId) -> ControlPoint {
        loop {
            match self.reduced.graph[node].instruction {
                Instruction::Sequence { next } => node = next,
                Instruction::Done if !self.checks_post => return ControlPoint::Done,
                _ => return ControlPoint::At(node),
            }
        }
    }

    fn to(&self, node: NodeId) -> Move {
        Move::to(self.place(node))
    }

    fn translator<'b>(&'b self, bounds: &TermBounds<'b>, store: &'b Store) -> Translator<'b> {
        Translator {
            graph: &self.reduced.graph,
            layout: self.layout,
            language: self.options.language,
            store,
            arithmetic: FractionArithmetic::new(bounds.clone()),
        }
    }

    /// The rules for a run that comes to `place` within `bounds`, having assigned `store`.
    pub fn at(
        &self,
        place: ControlPoint,
        bounds: &TermBounds,
        store: &Store,
    ) -> Result<Vec<Rule>, Diagnostic> {
        let mut translator = self.translator(bounds, store);
        let mut rules = match place {
            ControlPoint::At(node) => {
                // What is tracked here has to have a value, too.
                let here = Some(node).filter(|&node| node != self.reduced.graph.done());
                for item in self.tracked.iter().filter(|it| it.node() == here) {
                    track(item, &mut translator)?;
                }
                let mut rules = self.instruction(node, &mut translator)?;
                if let Some(arms) = &self.reduced.graph[node].arms {
                    rules
                        .iter_mut()
                        .zip(&**arms)
                        .for_each(|(rule, arm)| rule.action = arm.as_ref().map(action));
                }
                rules
            }
            ControlPoint::Drawing(node) => self.count_up(node, &translator),
            // No variable is live at `Undesired`, so all have their initial values there.
            ControlPoint::Undesired if self.options.restart => self.to(Graph::ENTRY).always(),
            ControlPoint::Done | ControlPoint::Undesired => Move::to(ControlPoint::Sink).always(),
            ControlPoint::Sink | ControlPoint::Frontier | ControlPoint::Error => {
                Move::to(place).always()
            }
        };
        let required = translator.arithmetic.required;
        for rule in &mut rules {
            rule.guard = and(required.clone(), rule.guard.clone());
        }
        rules.push(Move::to(ControlPoint::Error).when(not(required)));
        rules.retain(|rule| rule.guard != Term::Bool(false));
        Ok(rules)
    }

    fn instruction(
        &self,
        node: NodeId,
        translator: &mut Translator,
    ) -> Result<Vec<Rule>, Diagnostic> {
        let test = |holds: Term, then: Move, otherwise: Move| {
            vec![then.when(holds.clone()), otherwise.when(not(holds))]
        };
        Ok(match &self.reduced.graph[node].instruction {
            Instruction::Skip { next } | Instruction::Sequence { next } => self.to(*next).always(),
            Instruction::Assign { var, value, next } => match self.kept(*var, *next) {
                Some(slot) => {
                    self.to(*next).setting(slot, translator.assigned(*var, value)?).always()
                }
                None => self.to(*next).always(),
            },
            Instruction::Uniform { var, low, high, next } => match self.kept(*var, *next) {
                Some(slot) => self.draw(node, slot, [low, high], *next, translator)?,
                None => self.to(*next).always(),
            },
            Instruction::Observe { guard, next } => test(
                translator.condition(guard)?,
                self.to(*next),
                Move::to(ControlPoint::Undesired),
            ),
            Instruction::Branch { guard, then, otherwise } => {
                test(translator.condition(guard)?, self.to(*then), self.to(*otherwise))
            }
            Instruction::Loop { guard, body, exit, counted } => {
                let holds = translator.condition(guard)?;
                match self.layout.depth.zip(self.options.depth).filter(|_| *counted) {
                    None => test(holds, self.to(*body), self.to(*exit)),
                    Some((slot, limit)) => {
                        let (depth, limit) = (translator.read(slot), Term::integer(limit.into()));
                        let limit = translator.with_integers(limit, guard)?;
                        let below = translator.bounds().compare(Operator::Lt, depth.clone(), limit);
                        let enter = self.to(*body).setting(slot, add(depth, Term::integer(1)));
                        vec![
                            enter.when(and(holds.clone(), below.clone())),
                            Move::to(ControlPoint::Frontier).when(and(holds.clone(), not(below))),
                            self.to(*exit).when(not(holds)),
                        ]
                    }
                }
            }
            Instruction::Random { branches } => {
                let weights: Vec<&Expr> = branches.iter().map(|(weight, _)| weight).collect();
                let moves = branches.iter().zip(translator.distribution(&weights)?);
                vec![random(moves.map(|((_, next), probability)| self.to(*next).with(probability)))]
            }
            Instruction::Choose { left, right } => {
                let is_plain = self.reduced.graph[node].arms.is_none();
                let rule = |action: &str, next: &NodeId| Rule {
                    action: is_plain.then(|| action.to_owned()),
                    ..random([self.to(*next)])
                };
                vec![rule("left", left), rule("right", right)]
            }
            Instruction::Abort => self.to(node).always(),
            Instruction::Done => {
                if let Some(post) = &self.reduced.post {
                    translator.reward(post, self.options.signed)?;
                }
                Move::to(ControlPoint::Done).always()
            }
            Instruction::Reward { .. } => {
                unreachable!("exports keep their rewards on terminated states")
            }
        })
    }

    /// The slot of `var`, if what is written to it matters at `next`.
    fn kept(&self, var: VarId, next: NodeId) -> Option<Slot> {
        self.layout.slots[var.0].filter(|_| self.reduced.live[next.0].contains(var.0))
    }

    fn draw(
        &self,
        node: NodeId,
        slot: Slot,
        ends: [&Expr; 2],
        next: NodeId,
        translator: &mut Translator,
    ) -> Result<Vec<Rule>, Diagnostic> {
        let var = self.layout.origins[slot];
        let (low, high) = (translator.integer(ends[0])?, translator.integer(ends[1])?);
        let in_order = translator.bounds().compare(Operator::Le, low.clone(), high.clone());
        translator.arithmetic.require(in_order);
        translator.require_fit(var, &low, &high);
        let [first, last] = [low.clone(), high].map(Fraction::whole);
        let above = translator.arithmetic.difference(last, first).numerator;
        let above = translator.with_integers(above, ends[1])?;

        let fixed = above.as_number().and_then(ToPrimitive::to_i64);
        Ok(match fixed.filter(|above| *above < WIDEST_DRAW) {
            Some(above) => vec![random((0..=above).map(|offset| {
                let value = translator.held_as(var, add(low.clone(), Term::integer(offset)));
                let probability = div(Term::integer(1), Term::integer(above + 1));
                self.to(next).setting(slot, value).with(probability)
            }))],
            None => Move::to(ControlPoint::Drawing(node))
                .setting(slot, translator.held_as(var, low))
                .setting(self.layout.remaining, above)
                .always(),
        })
    }

    /// With `n` values above the present one, a uniform draw keeps it with probability 1/(n + 1),
    /// and is otherwise a uniform draw from those above.
    fn count_up(&self, node: NodeId, translator: &Translator) -> Vec<Rule> {
        let graph = &self.reduced.graph;
        let Instruction::Uniform { var, next, .. } = graph[node].instruction else {
            unreachable!("only `draw` leads here")
        };
        let slot = self.layout.slots[var.0].expect("only a kept variable is drawn");
        let raised = match graph[var].ty {
            Type::Bool => Term::Bool(true),
            _ => add(translator.read(slot), Term::integer(1)),
        };
        let above = translator.read(self.layout.remaining);
        let choices = add(above.clone(), Term::integer(1));
        let go_on = Move::to(ControlPoint::Drawing(node))
            .setting(slot, raised)
            .setting(self.layout.remaining, sub(above.clone(), Term::integer(1)))
            .with(div(above.clone(), choices.clone()));
        let keep = self.to(next).with(div(Term::integer(1), choices));
        let is_last = translator.bounds().compare(Operator::Le, above, Term::integer(0));
        vec![
            Rule { guard: not(is_last.clone()), ..random([keep, go_on]) },
            self.to(next).when(is_last),
        ]
    }
}
