//! Splits boxes and unrolls further, the largest open box first.

use std::collections::VecDeque;

use super::boxes::{ParameterBox, Region, Verdict, merged};
use super::closed::ClosedForm;
use super::judge::{Judge, Judgement, Spread};
use super::unrollings::Unrollings;
use super::validity::Validity;
use super::{End, Partition, Progress};
use crate::diagnostic::Diagnostic;
use crate::limits::Stop;

/// A side is halved at most so often, and at most so many boxes are examined.
const MAX_HALVINGS: u8 = 24;
const MAX_BOXES: usize = 1 << 19;
/// After so many boxes in a row on which the largest model did no better than a small one, the
/// search trusts bounds that have stopped moving.
const FUTILE_CLIMBS: usize = 8;

#[derive(Clone)]
struct Piece {
    area: ParameterBox,
    /// How often each side has been halved.
    halvings: Vec<u8>,
    level: usize,
    /// More states made no difference to a box around this one.
    at_rest: bool,
    /// So many of the ladder's probabilities are known to lie strictly between 0 and 1 here.
    inner: usize,
}

impl Piece {
    fn share(&self) -> f64 {
        self.halvings.iter().map(|&count| 0.5_f64.powi(count.into())).product()
    }
}

enum Next {
    Decide(Verdict),
    Split,
    /// Neither a split nor any level helps.
    GiveUp,
}

enum Halt {
    Error(Diagnostic),
    Limit(Stop),
}

pub(super) struct Search<'a, 'l> {
    judge: &'a Judge<'a>,
    unrollings: &'a mut Unrollings<'l>,
    closed: Option<&'a ClosedForm>,
    queue: VecDeque<Piece>,
    decided: Vec<(Piece, Verdict)>,
    abandoned: Vec<Piece>,
    /// The shares of the queue and of the decided boxes. Sums of powers of 2, and so exact.
    waiting: f64,
    covered: f64,
    starved: bool,
    futile_climbs: usize,
}

impl<'a, 'l> Search<'a, 'l> {
    pub fn new(
        judge: &'a Judge,
        unrollings: &'a mut Unrollings<'l>,
        closed: Option<&'a ClosedForm>,
    ) -> Self {
        Self {
            judge,
            unrollings,
            closed,
            queue: VecDeque::new(),
            decided: Vec::new(),
            abandoned: Vec::new(),
            waiting: 0.0,
            covered: 0.0,
            starved: false,
            futile_climbs: 0,
        }
    }

    pub fn run(
        mut self,
        whole: &ParameterBox,
        coverage: f64,
        watch: &mut dyn FnMut(Progress),
    ) -> Result<Partition, Diagnostic> {
        let halvings = vec![0; whole.0.len()];
        self.wait(Piece { area: whole.clone(), halvings, level: 0, at_rest: false, inner: 0 });
        // Once the coverage is out of reach, this little is not worth splitting further.
        let crumbs = (1.0 - coverage).clamp(1e-4, 1e-2);
        let mut examined = 0;
        let end = loop {
            if self.covered >= coverage {
                break End::Coverage;
            }
            let is_hopeless = self.covered + self.waiting < coverage && self.waiting <= crumbs;
            if is_hopeless || self.queue.is_empty() || examined >= MAX_BOXES {
                let limit =
                    self.unrollings.end.filter(|stop| self.starved && *stop != Stop::Complete);
                break limit.map_or(End::Size, End::Limit);
            }
            watch(Progress { coverage: self.covered, boxes: examined, states: self.states() });
            examined += 1;
            match self.step() {
                Ok(()) => {}
                Err(Halt::Error(error)) => return Err(error),
                Err(Halt::Limit(stop)) => break End::Limit(stop),
            }
        };
        let (states, complete) = (self.states(), self.is_complete());
        let open =
            self.queue.into_iter().chain(self.abandoned).map(|piece| (piece, Verdict::Unknown));
        let region = |(piece, verdict): (Piece, _)| Region {
            share: piece.share(),
            area: piece.area,
            verdict,
        };
        let regions = merged(self.decided.into_iter().chain(open).map(region).collect());
        Ok(Partition {
            whole: whole.clone(),
            regions,
            end,
            assumes_nonnegative: false,
            complete,
            states,
            examined,
        })
    }

    fn states(&self) -> usize {
        let top = self.unrollings.levels.last().map_or(0, |level| level.model.state_count());
        self.closed.map_or(top, |closed| closed.states)
    }

    fn is_complete(&self) -> bool {
        self.closed.is_some() || self.unrollings.end == Some(Stop::Complete)
    }

    fn wait(&mut self, piece: Piece) {
        self.waiting += piece.share();
        self.queue.push_back(piece);
    }

    fn step(&mut self) -> Result<(), Halt> {
        let Some(mut piece) = self.queue.pop_front() else { return Ok(()) };
        self.waiting -= piece.share();
        let known = self.unrollings.probability_count();
        let next = self.examine(&mut piece);
        let result = self.reopen(known).map_err(Halt::Limit);
        match next {
            Ok(Next::Decide(verdict)) => {
                self.covered += piece.share();
                self.decided.push((piece, verdict));
            }
            Ok(Next::Split) => self.split(piece),
            Ok(Next::GiveUp) => {
                self.starved = true;
                self.abandoned.push(piece);
            }
            Err(halt) => {
                self.wait(piece);
                return Err(halt);
            }
        }
        result
    }

    /// Halves the longest side that any probability reads.
    fn split(&mut self, mut piece: Piece) {
        let longest = self.unrollings.parameters().into_iter().min_by_key(|&it| piece.halvings[it]);
        let Some(parameter) = longest.filter(|&it| piece.halvings[it] < MAX_HALVINGS) else {
            return self.abandoned.push(piece);
        };
        piece.halvings[parameter] += 1;
        for area in piece.area.halves(parameter) {
            self.wait(Piece { area, ..piece.clone() });
        }
    }

    /// Takes back the verdicts on boxes where a probability after the first `known` may be none.
    /// After a limit, the verdicts stand for the smaller models that proved them.
    fn reopen(&mut self, known: usize) -> Result<(), Stop> {
        let count =
            if self.unrollings.probability_count() > known { self.decided.len() } else { 0 };
        for index in (0..count).rev() {
            let (piece, verdict) = &self.decided[index];
            if *verdict != Verdict::IllDefined
                && self.unrollings.validity(&piece.area, known, self.judge.limits)?
                    < Validity::Closed
            {
                let (piece, _) = self.decided.swap_remove(index);
                self.covered -= piece.share();
                self.waiting += piece.share();
                self.queue.push_front(piece);
            }
        }
        Ok(())
    }

    /// Climbs the ladder for as long as that is the better way to decide the box.
    fn examine(&mut self, piece: &mut Piece) -> Result<Next, Halt> {
        let limits = self.judge.limits;
        let mut earlier: Option<Spread> = None;
        loop {
            limits.poll(0).map_err(Halt::Limit)?;
            let validity = self.unrollings.validity(&piece.area, piece.inner, limits);
            match (validity.map_err(Halt::Limit)?, self.closed) {
                (Validity::Nowhere, _) => return Ok(Next::Decide(Verdict::IllDefined)),
                (Validity::Unproved, _) => return Ok(Next::Split),
                (Validity::Inner, Some(closed)) => {
                    return Ok(closed
                        .verdict(self.judge.border, &piece.area)
                        .map_or(Next::Split, Next::Decide));
                }
                (Validity::Inner, None) => piece.inner = self.unrollings.probability_count(),
                (Validity::Closed, _) => {}
            }
            let model = &self.unrollings.levels[piece.level];
            let spread = match self.judge.examine(model, &piece.area).map_err(Halt::Limit)? {
                Judgement::Decided(verdict) => return Ok(Next::Decide(verdict)),
                Judgement::TooLarge => return Ok(Next::Split),
                Judgement::Open(_) if model.model.is_complete() => return Ok(Next::Split),
                Judgement::Open(spread) => spread,
            };
            let unmoved = earlier.replace(spread).map(|earlier| earlier.resembles(&spread));
            // The function decides the inside of this box, whatever the frontier hides.
            let needs_states = spread.needs_states && self.closed.is_none();
            if unmoved == Some(false) && piece.at_rest {
                (piece.at_rest, self.futile_climbs) = (false, 0);
            }
            piece.at_rest |= unmoved == Some(true);
            let climbs = match needs_states {
                true => {
                    unmoved != Some(true)
                        || self.futile_climbs < FUTILE_CLIMBS
                        || self.is_complete()
                }
                false => spread.is_mostly_frontier() && !piece.at_rest,
            };
            if climbs && self.unrollings.reach(piece.level + 1).map_err(Halt::Error)? {
                piece.level += 1;
            } else if needs_states {
                self.futile_climbs += usize::from(piece.at_rest);
                return Ok(Next::GiveUp);
            } else {
                piece.level -= usize::from(unmoved == Some(true));
                return Ok(Next::Split);
            }
        }
    }
}
