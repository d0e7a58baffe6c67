//! The model in which a statement's options are the choices of one state, the one at its start.

use num_traits::Zero;

use super::arms::{Label, number};
use crate::cfg::{Fault, Instruction, NodeId, VarId};
use crate::driver::Driver;
use crate::limits::{Meter, Stop};
use crate::model::{Edge, Kind, Model, StateId};

/// Codes from here on stand for fractions and long numbers.
pub(super) const LONG: i64 = 1 << 62;

/// Why a model gives no scheduler.
pub(super) enum Obstacle {
    /// A reduction has changed a statement, or a variable on which a choice depends.
    Altered,
    Limit(Stop),
}

impl From<Stop> for Obstacle {
    fn from(stop: Stop) -> Self {
        Self::Limit(stop)
    }
}

pub(super) struct Decisions<'a> {
    pub unrolled: &'a Driver,
    pub model: Model,
    /// For each state, the unrolled one.
    pub origins: Vec<StateId>,
    /// For each choice. It means something where the state has several.
    pub labels: Vec<Label<'a>>,
}

impl<'a> Decisions<'a> {
    /// The model must keep `CHOICES` and `CUT_POINTS`.
    pub fn of(unrolled: &'a Driver, meter: &mut Meter) -> Result<Self, Obstacle> {
        let (source, graph) = (unrolled.model(), &unrolled.reduced.graph);
        if !meter.has_room_for(8 * source.bytes()) {
            return Err(Stop::Memory.into());
        }
        let mut walk = Walk { unrolled, meter, codes: Vec::new(), options: Vec::new() };
        let mut labels = Vec::new();
        let (model, origins) = source.rebuilt(|state, rows| {
            if source.kind(state) != Kind::Inner {
                return Ok(());
            }
            walk.meter.spend(graph.variables.len() + source.edges_from(state).len())?;
            let node = walk.load(state);
            match graph[node].choice_site().map(|site| site.counting) {
                Some(Some(counters)) => walk.count_up(state, counters)?,
                Some(None) => walk.offer(node, Some(state), &[])?,
                None => walk.options.push((Label::Left, walk.only_choice(state)?)),
            }
            labels.extend(walk.options.iter().map(|it| it.0));
            rows.extend(walk.options.drain(..).map(|it| it.1));
            Ok::<_, Obstacle>(())
        })?;
        Ok(Self { unrolled, model, origins, labels })
    }
}

/// Follows the states within one statement.
struct Walk<'a, 'm, 'l> {
    unrolled: &'a Driver,
    meter: &'m mut Meter<'l>,
    /// Of the state that was loaded last.
    codes: Vec<i64>,
    options: Vec<(Label<'a>, &'a [Edge])>,
}

impl<'a> Walk<'a, '_, '_> {
    fn load(&mut self, state: StateId) -> NodeId {
        self.codes.clear();
        self.unrolled.unroller.codes(state, &mut self.codes).expect("the state is not blocked")
    }

    fn only_choice(&self, state: StateId) -> Result<&'a [Edge], Obstacle> {
        let model = self.unrolled.model();
        (model.choices(state).len() == 1).then(|| model.edges_from(state)).ok_or(Obstacle::Altered)
    }

    /// Where a step within a statement leads, unless that is the frontier.
    fn next(&self, edges: &[Edge]) -> Result<Option<StateId>, Obstacle> {
        let model = self.unrolled.model();
        match edges {
            [edge] if !model.weights[edge.weight as usize].has_reward() => {
                match model.kind(edge.target) {
                    Kind::Inner => Ok(Some(edge.target)),
                    Kind::Frontier => Ok(None),
                    _ => Err(Obstacle::Altered),
                }
            }
            _ => Err(Obstacle::Altered),
        }
    }

    /// Lists the arms that are open from the node `id` on. A run gets there by `edges`, and may
    /// have a `state` there.
    fn offer(
        &mut self,
        id: NodeId,
        state: Option<StateId>,
        edges: &'a [Edge],
    ) -> Result<(), Obstacle> {
        let Driver { reduced, unroller, .. } = self.unrolled;
        let (model, node) = (unroller.model(), &reduced.graph[id]);
        self.meter.spend(4)?;
        let sides = match &node.instruction {
            Instruction::Choose { .. } => 0..2,
            Instruction::Branch { guard, .. } => {
                match number(guard, |var| unroller.decode(self.codes[var.0]), self.meter) {
                    Ok(holds) => usize::from(holds.is_zero())..usize::from(holds.is_zero()) + 1,
                    Err(Fault::Limit(stop)) => return Err(stop.into()),
                    // Beyond the frontier, where no run has met the error.
                    Err(Fault::Error(..)) => 0..1,
                }
            }
            _ => return Err(Obstacle::Altered),
        };
        if state.is_some_and(|state| model.choices(state).len() != sides.len()) {
            return Err(Obstacle::Altered);
        }
        for (choice, side) in (0..).zip(sides) {
            let edges = state.map_or(edges, |it| model.edges(model.choices(it).start + choice));
            let next = node.instruction.successors()[side];
            match Label::of(node, side) {
                Some(label) => self.options.push((label, edges)),
                None if reduced.cut_points[next.0] => self.offer(next, self.next(edges)?, edges)?,
                None => self.offer(next, None, edges)?,
            }
        }
        Ok(())
    }

    /// Lists the numbers of a `choose(a, b)` that counts up in a loop.
    fn count_up(&mut self, entry: StateId, [picked, last]: [VarId; 2]) -> Result<(), Obstacle> {
        let (model, reduced) = (self.unrolled.model(), &self.unrolled.reduced);
        if reduced.altered.iter().any(|it| [picked, last].contains(&it.var)) {
            return Err(Obstacle::Altered);
        }
        let (mut edges, mut number) = (self.only_choice(entry)?, 0);
        while let Some(state) = self.next(edges)? {
            self.meter.spend(self.codes.len())?;
            match reduced.graph[self.load(state)].instruction {
                Instruction::Loop { .. } if self.codes[last.0] >= LONG => {
                    return Err(Obstacle::Altered);
                }
                Instruction::Loop { .. } => {
                    number = self.codes[picked.0];
                    if number == self.codes[last.0] {
                        break;
                    }
                    edges = self.only_choice(state)?;
                }
                Instruction::Choose { .. } if model.choices(state).len() == 2 => {
                    let stop = model.choices(state).start;
                    self.options.push((Label::Number(number), model.edges(stop)));
                    (edges, number) = (model.edges(stop + 1), number + 1);
                }
                _ => edges = self.only_choice(state)?,
            }
        }
        self.options.push((Label::Number(number), edges));
        Ok(())
    }
}
