//! Works out the choices of states and their successors. It knows nothing of the model.
//!
//! What it remembers from one state to the next shapes the model, though never a value. So there is
//! one expander, and it sees the same states in the same order on any number of threads.

use fixedbitset::FixedBitSet;

use super::batch::{Batch, Expansion};
use super::encoding::Encoding;
use super::fragment::Explorer;
use super::halt::Halt;
use super::layout::Layout;
use super::machine::{Configuration, Machine};
use super::outcomes::Outcomes;
use super::recent::Recent;
use super::roles::{Prospect, Role, prospects, roles};
use super::weights::{CERTAIN, WeightId};
use super::words::{self, copy};
use crate::limits::Meter;

/// After so much work, which takes a few milliseconds, the rest of a batch is left for later.
const MOST_WORK: usize = 1 << 20;
/// The most entries into loop bodies between two states. It makes every step end.
const MOST_ENTRIES: usize = 32;
/// With more outcomes than this, running each of them on costs more than the states that it saves.
const FEW_OUTCOMES: usize = 16;
/// Where that seldom pays, it is still tried in one expansion of so many.
const SAMPLE: usize = 16;
/// A draw with more outcomes than this gets a state of its own, which its predecessors can share.
const MANY_OUTCOMES: usize = 32;

/// A path from the state that is being expanded, on which nothing has been drawn.
#[derive(Clone, Copy)]
struct Path {
    node: usize,
    weight: WeightId,
    /// The cut point that it passed last. Of nested choices, the first stands for all.
    passed: Option<usize>,
    has_chosen: bool,
}

pub(super) struct Expander {
    machine: Machine,
    explorer: Explorer,
    roles: Vec<Role>,
    prospects: Vec<Prospect>,
    /// The cut points that have turned out to be worth their states.
    kept: FixedBitSet,
    /// For each choice, the last expansion that passed it.
    visits: Vec<usize>,
    expansions: usize,
    /// The right sides of the choices that were passed, and their states end to end.
    pending: Vec<Path>,
    pending_states: Vec<u64>,
    /// Where the paths of this expansion have ended.
    seen: Outcomes,
    outcomes: Outcomes,
    /// Outcomes that were seen to need their states. A state's choices mostly share them.
    settled: Recent,
    moved: Outcomes,
    /// The configuration that is being run. It is passed around, as its length tells the width.
    current: Vec<u64>,
    resting: Vec<u64>,
}

impl Expander {
    pub fn new(encoding: Encoding, depth_counts: bool) -> Self {
        let roles = roles(&encoding.reduced, depth_counts);
        Self::with(Machine::new(encoding), roles)
    }

    fn with(machine: Machine, roles: Vec<Role>) -> Self {
        let width = machine.encoding.layout.width;
        Self {
            explorer: Explorer::new(&machine),
            prospects: prospects(&machine.encoding.reduced.graph),
            machine,
            kept: FixedBitSet::with_capacity(roles.len()),
            visits: vec![0; roles.len()],
            expansions: 0,
            roles,
            pending: Vec::new(),
            pending_states: Vec::new(),
            seen: Outcomes::new(width),
            outcomes: Outcomes::new(width),
            settled: Recent::new(width),
            moved: Outcomes::new(width),
            current: vec![0; 2 * width],
            resting: vec![0; width],
        }
    }

    /// Changes to a wider layout.
    pub fn adopt(mut self, layout: Layout) -> Self {
        self.machine.adopt(layout);
        Self { kept: self.kept, ..Self::with(self.machine, self.roles) }
    }

    /// Expands the first states of `batch`: all of them, unless it halts or that takes long.
    pub fn expand(&mut self, batch: &mut Batch, meter: &mut Meter) {
        // Most states take one word. All that is inlined here is much shorter if the compiler knows that.
        match self.machine.encoding.layout.width {
            1 => self.expand_rows(1, batch, meter),
            width => self.expand_rows(width, batch, meter),
        }
    }

    #[inline(always)]
    fn expand_rows(&mut self, width: usize, batch: &mut Batch, meter: &mut Meter) {
        let mut buffer = std::mem::take(&mut self.current);
        let (current, work_left) = (&mut buffer[..2 * width], meter.work_left());
        let most = batch.guess.map_or(batch.states.len(), |guess| guess.states);
        batch.work = 0;
        while batch.expansions.len() < most
            && batch.expansions.len() * width < batch.sources.len()
            && batch.work < MOST_WORK
        {
            let (choices, edges) = (batch.ends.len(), batch.weights.len());
            match self.expand_next(current, batch, meter) {
                Ok(enters) => {
                    batch.expansions.push(Expansion { choices: choices..batch.ends.len(), enters });
                    if let Some(guess) = batch.guess
                        && edges + guess.edge < batch.weights.len()
                    {
                        let target = words::row(&batch.targets, width, edges + guess.edge);
                        if !self.machine.is_end(self.machine.encoding.node(target)) {
                            words::append(target, &mut batch.sources);
                        }
                    }
                }
                Err(halt) => {
                    batch.ends.truncate(choices);
                    batch.weights.truncate(edges);
                    batch.targets.truncate(edges * width);
                    batch.sources.truncate(batch.expansions.len() * width);
                    // A state that was guessed may never be due. If it is, it will halt again.
                    batch.halt = Some(halt).filter(|_| batch.expansions.len() < batch.states.len());
                    break;
                }
            }
            batch.work = work_left - meter.work_left();
        }
        self.current = buffer;
        self.machine.weights.publish(&mut batch.weights, &mut batch.new_weights);
        if !self.explorer.draws.open_probabilities.is_empty() {
            batch.open_probabilities.append(&mut self.explorer.draws.open_probabilities);
        }
    }

    /// Takes back all but the first `count` weights that were handed to the model.
    pub fn withdraw(&mut self, count: usize) {
        self.machine.weights.withdraw(count as u32);
    }

    /// Adds the choices of the next state, and returns whether it enters a loop that depth counts.
    #[inline(always)]
    fn expand_next(
        &mut self,
        current: &mut Configuration,
        batch: &mut Batch,
        meter: &mut Meter,
    ) -> Result<bool, Halt> {
        let (width, index) = (current.len() / 2, batch.expansions.len());
        let state = words::row(&batch.sources, width, index);
        let may_enter = batch.may_enter.get(index);
        let enters = may_enter.is_some() && self.machine.enters_loop(state, meter)?;
        if enters && may_enter == Some(&false) {
            return Ok(true);
        }
        copy(state, current);
        self.expansions += 1;
        self.pending.clear();
        self.pending_states.clear();
        self.seen.clear();

        let node = self.machine.encoding.node(state);
        let mut path = Path { node, weight: CERTAIN, passed: None, has_chosen: false };
        let mut draws = self.machine.is_random(node);
        if !draws {
            path.node = self.step(&mut path, current, meter)?;
            draws = self.advance(&mut path, current, meter)?;
        }
        loop {
            self.add_choice(path, draws, current, batch, meter)?;
            let Some(right) = self.pending.pop() else { return Ok(enters) };
            copy(words::row(&self.pending_states, width, self.pending.len()), current);
            self.pending_states.truncate(self.pending.len() * width);
            path = right;
            draws = self.advance(&mut path, current, meter)?;
        }
    }

    /// Takes a step that is not random, and returns the next node. The right side of a choice waits.
    #[inline(always)]
    fn step(
        &mut self,
        path: &mut Path,
        current: &mut Configuration,
        meter: &mut Meter,
    ) -> Result<usize, Halt> {
        let Some([left, right]) = self.machine.sides(path.node) else {
            return self.machine.execute(path.node, current, &mut path.weight, meter);
        };
        path.has_chosen = true;
        self.pending.push(Path { node: right, ..*path });
        words::append(&current[..current.len() / 2], &mut self.pending_states);
        Ok(left)
    }

    /// Runs on to a random step, and returns `true`, or to a cut point that needs a state.
    #[inline(always)]
    fn advance(
        &mut self,
        path: &mut Path,
        current: &mut Configuration,
        meter: &mut Meter,
    ) -> Result<bool, Halt> {
        let mut entries = 0;
        loop {
            let node = self.machine.run(path.node, current, &mut path.weight, meter)?;
            path.node = node;
            if !self.machine.is_cut_point(node) {
                return Ok(true);
            }
            match self.roles[node] {
                Role::Stop => return Ok(false),
                Role::Head { body, transit } => {
                    let next = self.step(path, current, meter)?;
                    entries += usize::from(next == body);
                    let stays = if next == body { !transit } else { self.kept[node] };
                    if stays || next == body && entries > MOST_ENTRIES {
                        return Ok(false);
                    }
                    (path.node, path.passed) = (next, Some(node));
                }
                _ if self.kept[node] => return Ok(false),
                // Choices in sequence would multiply, where nested ones only add up.
                Role::Choice if self.visits[node] == self.expansions => {
                    self.kept.insert(node);
                    return Ok(false);
                }
                Role::Choice => {
                    self.visits[node] = self.expansions;
                    path.passed = if path.has_chosen { path.passed } else { Some(node) };
                    path.node = self.step(path, current, meter)?;
                }
                Role::Cut => {
                    path.passed = Some(node);
                    path.node = self.step(path, current, meter)?;
                }
                Role::RandomCut => {
                    path.passed = Some(node);
                    return Ok(true);
                }
            }
        }
    }

    /// Adds the choice that starts with `path`, unless an earlier one is the same.
    #[inline(always)]
    fn add_choice(
        &mut self,
        path: Path,
        draws: bool,
        current: &mut Configuration,
        batch: &mut Batch,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        let width = current.len() / 2;
        if path.has_chosen || !draws {
            self.machine.pause(path.node, current);
        }
        let state = &current[..width];
        if path.has_chosen
            && self.machine.encoding.reduced.passes_cut_points
            && self.seen.repeats(state, path.weight)
        {
            return Ok(());
        }
        let mut edges = 1;
        if draws {
            self.explorer.outcomes(
                &mut self.machine,
                path.node,
                state,
                &mut self.outcomes,
                meter,
            )?;
            if path.weight != CERTAIN {
                self.outcomes.prepend(path.weight, &mut self.machine.weights);
            }
            edges = self.outcomes.len();
            if edges <= FEW_OUTCOMES && self.any_may_move(width, path.has_chosen) {
                self.move_outcomes(path.has_chosen, current, meter)?;
            } else if edges > MANY_OUTCOMES {
                self.kept.extend(path.passed);
            }
            for (target, weight) in self.outcomes.rows(width) {
                words::append(target, &mut batch.targets);
                batch.weights.push(weight);
            }
        } else {
            words::append(state, &mut batch.targets);
            batch.weights.push(path.weight);
        }
        batch.ends.push(batch.weights.len());
        Ok(meter.spend(4 * edges * width + self.machine.weights.take_work())?)
    }

    /// A quick look at whether some outcome may only pass control on.
    #[inline(always)]
    fn any_may_move(&mut self, width: usize, remembers: bool) -> bool {
        let is_sample = self.expansions.is_multiple_of(SAMPLE);
        for (state, _) in self.outcomes.rows(width) {
            let node = self.machine.encoding.node(state);
            let prospect = &mut self.prospects[node];
            if remembers && self.settled.contains(state) || !prospect.is_worth_a_look(is_sample) {
                continue;
            }
            let may_move = match self.roles[node] {
                Role::Head { transit, .. } => transit || !self.machine.surely_holds(node, state),
                Role::Cut => true,
                Role::Stop | Role::Choice | Role::RandomCut => false,
            };
            if may_move {
                return true;
            }
            if remembers {
                self.settled.insert(state);
            }
        }
        false
    }

    /// Replaces each outcome by the last cut point that it comes to before it draws or chooses.
    #[inline(always)]
    fn move_outcomes(
        &mut self,
        remembers: bool,
        current: &mut Configuration,
        meter: &mut Meter,
    ) -> Result<(), Halt> {
        let Self { machine, roles, prospects, outcomes, settled, moved, resting, .. } = self;
        let width = current.len() / 2;
        let resting = &mut resting[..width];
        moved.clear();
        for (state, mut weight) in outcomes.rows(width) {
            if remembers && settled.contains(state) {
                moved.add(state, weight, &mut machine.weights);
                continue;
            }
            copy(state, current);
            copy(state, resting);
            let (mut node, mut entries) = (machine.encoding.node(state), 0);
            while matches!(roles[node], Role::Head { .. } | Role::Cut) {
                let mut further = weight;
                let next = machine.execute(node, current, &mut further, meter)?;
                if let Role::Head { body, transit } = roles[node]
                    && next == body
                {
                    entries += 1;
                    if !transit || entries > MOST_ENTRIES {
                        break;
                    }
                }
                node = machine.run(next, current, &mut further, meter)?;
                if !machine.is_cut_point(node) {
                    break;
                }
                machine.pause(node, current);
                copy(&current[..width], resting);
                weight = further;
            }
            if !words::same(state, resting) {
                prospects[machine.encoding.node(state)].has_paid();
            } else if remembers {
                settled.insert(state);
            }
            moved.add(resting, weight, &mut machine.weights);
        }
        std::mem::swap(outcomes, moved);
        Ok(())
    }
}
