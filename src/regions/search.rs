//! Splits boxes, the largest open one first, and pauses when a box needs a larger model.

use std::collections::{BTreeMap, VecDeque};
use std::ops::ControlFlow;

use super::boxes::{ParameterBox, Region, RegionVerdict, merged};
use super::closed::ClosedForm;
use super::judge::{Judge, Judgement, Spread};
use super::levels::Levels;
use super::lift::Liftable;
use super::nearest::Target;
use super::partition::SearchEnd;
use super::validity::Validity;
use crate::limits::Stop;
use crate::number::Rational;

/// An interval is halved at most so often, and at most so many boxes are examined.
const MAX_HALVINGS: u8 = 24;
const MAX_BOXES: usize = 1 << 19;
/// The nearest point gets so many more.
const MAX_NEAR_BOXES: usize = 1 << 15;
/// After so many boxes in a row on which the largest model did no better than a small one, the
/// search trusts bounds that have stopped moving.
const FUTILE_CLIMBS: usize = 8;

/// What verdicts are drawn from.
#[derive(Clone, Copy)]
pub(super) struct Evidence<'a> {
    pub judge: &'a Judge<'a>,
    pub levels: &'a Levels,
    pub closed: Option<&'a ClosedForm>,
    pub rewarded: Option<&'a Liftable>,
    /// Whether the levels' models have the value, which a covariance's do not.
    pub can_lift: bool,
}

impl Evidence<'_> {
    pub fn states(self) -> usize {
        let top = self.levels.models.last().map_or(0, |level| level.model.state_count());
        let rewarded = self.rewarded.map(|it| it.model.state_count());
        self.closed.map(|closed| closed.states).or(rewarded).unwrap_or(top)
    }

    pub fn is_complete(self) -> bool {
        self.closed.is_some() || self.rewarded.is_some() || self.levels.end == Some(Stop::Complete)
    }
}

#[derive(Clone)]
struct Piece {
    area: ParameterBox,
    /// How often each interval has been halved.
    halvings: Vec<u8>,
    level: usize,
    /// What the level below gave for this very box.
    below: Option<Spread>,
    /// More states made no difference to a box around this one.
    at_rest: bool,
    /// So many of the levels' probabilities are known to lie strictly between 0 and 1 here.
    inner: usize,
}

impl Piece {
    fn whole(area: &ParameterBox) -> Self {
        let (area, halvings) = (area.clone(), vec![0; area.0.len()]);
        Self { area, halvings, level: 0, below: None, at_rest: false, inner: 0 }
    }

    fn share(&self) -> f64 {
        self.halvings.iter().map(|&count| 0.5_f64.powi(count.into())).product()
    }
}

enum Next {
    Decide(RegionVerdict),
    Split,
    /// The box needs a level that is yet to be unrolled.
    Pause,
    /// Neither a split nor any level helps.
    GiveUp,
}

#[derive(Default)]
pub(super) struct Search {
    queue: VecDeque<Piece>,
    decided: Vec<(Piece, RegionVerdict)>,
    abandoned: Vec<Piece>,
    /// The shares of the queue and of the decided boxes. Sums of powers of 2, and so exact.
    waiting: f64,
    covered: f64,
    /// How many of the levels' probabilities the verdicts so far have taken into account.
    known: usize,
    starved: bool,
    futile_climbs: usize,
    pub examined: usize,
    /// So many of those were examined for the nearest point.
    approached: usize,
}

impl Search {
    pub fn new(whole: &ParameterBox) -> Self {
        Self { queue: [Piece::whole(whole)].into(), waiting: 1.0, ..Self::default() }
    }

    /// Goes on until the search ends, or else until it needs one more level. `watch` hears the
    /// share that is decided, and the number of boxes that were examined.
    pub fn resume(
        &mut self,
        evidence: Evidence,
        coverage: f64,
        watch: impl Fn(f64, usize),
    ) -> Option<SearchEnd> {
        if let Err(stop) = self.reopen(evidence) {
            return Some(SearchEnd::Limit(stop));
        }
        // Once the coverage is out of reach, this little is not worth splitting further.
        let crumbs = (1.0 - coverage).clamp(1e-4, 1e-2);
        while self.covered < coverage {
            let is_hopeless = self.covered + self.waiting < coverage && self.waiting <= crumbs;
            let next = (!is_hopeless && self.examined < MAX_BOXES).then(|| self.queue.pop_front());
            let Some(piece) = next.flatten() else {
                let limit =
                    evidence.levels.end.filter(|stop| self.starved && *stop != Stop::Complete);
                return Some(limit.map_or(SearchEnd::Size, SearchEnd::Limit));
            };
            watch(self.covered, self.examined);
            if let ControlFlow::Break(end) = self.settle(piece, evidence) {
                return end;
            }
        }
        Some(SearchEnd::Coverage)
    }

    /// Examines a piece from the queue. It breaks as [`Search::resume`] returns.
    fn settle(&mut self, mut piece: Piece, evidence: Evidence) -> ControlFlow<Option<SearchEnd>> {
        self.waiting -= piece.share();
        match self.examine(&mut piece, evidence) {
            Ok(Next::Decide(verdict)) => {
                self.covered += piece.share();
                self.decided.push((piece, verdict));
            }
            Ok(Next::Split) => self.split(piece, evidence.levels),
            Ok(Next::GiveUp) => {
                self.starved = true;
                self.abandoned.push(piece);
            }
            unfinished => {
                self.put_first(piece);
                return ControlFlow::Break(unfinished.err().map(SearchEnd::Limit));
            }
        }
        self.examined += 1;
        ControlFlow::Continue(())
    }

    /// Examines the open boxes, the nearest to `target` first, until none could be much nearer than
    /// one that is true. It breaks as [`Search::resume`] returns.
    pub fn approach(
        &mut self,
        evidence: Evidence,
        target: &Target,
        watch: impl Fn(f64, usize),
    ) -> ControlFlow<Option<SearchEnd>> {
        let distance = |piece: &Piece| target.distance(&target.closest(&piece.area));
        let (mut best, mut seen, read) = (f64::INFINITY, 0, evidence.levels.parameters());
        // The bits of doubles that are not negative are in the order of their values.
        let (mut open, mut others, mut flow) =
            (BTreeMap::new(), Vec::new(), ControlFlow::Continue(()));
        let mut numbers = 0_usize..;
        while flow.is_continue() && self.approached < MAX_NEAR_BOXES {
            open.extend(
                self.queue.drain(..).map(|it| ((distance(&it).to_bits(), numbers.next()), it)),
            );
            let proved = self.decided[seen..].iter().filter(|it| it.1 == RegionVerdict::True);
            (best, seen) =
                (proved.map(|it| distance(&it.0)).fold(best, f64::min), self.decided.len());
            let Some(entry) = open.first_entry() else { break };
            if f64::from_bits(entry.key().0) >= best - target.tolerance {
                break;
            }
            let piece = entry.remove();
            if read.iter().all(|&it| piece.area.0[it].width() < target.tolerance / 16.0) {
                others.push(piece);
                continue;
            }
            watch(self.covered, self.examined);
            flow = self.settle(piece, evidence);
            self.approached += 1;
        }
        self.queue.extend(open.into_values().chain(others));
        flow
    }

    /// The point nearest to `target` of those that are proved, or one about as near that is easier to read.
    pub fn nearest(&mut self, evidence: Evidence, target: &Target) -> Option<Vec<Rational>> {
        let proved = self.decided.iter().filter(|it| it.1 == RegionVerdict::True);
        let points = proved.map(|it| target.closest(&it.0.area));
        let best =
            points.min_by(|left, right| target.distance(left).total_cmp(&target.distance(right)));
        let is_proved = |point: &Vec<Rational>| {
            let piece = &mut Piece::whole(&ParameterBox::point(point.clone()));
            matches!(self.examine(piece, evidence), Ok(Next::Decide(RegionVerdict::True)))
        };
        target.alternatives(best.as_deref()).into_iter().find(is_proved).or(best)
    }

    pub fn into_regions(self) -> Vec<Region> {
        let open = self
            .queue
            .into_iter()
            .chain(self.abandoned)
            .map(|piece| (piece, RegionVerdict::Unknown));
        let region = |(piece, verdict): (Piece, _)| Region {
            share: piece.share(),
            area: piece.area,
            verdict,
        };
        merged(self.decided.into_iter().chain(open).map(region).collect())
    }

    fn put_first(&mut self, piece: Piece) {
        self.waiting += piece.share();
        self.queue.push_front(piece);
    }

    /// Halves the longest interval that any probability reads.
    fn split(&mut self, mut piece: Piece, levels: &Levels) {
        let longest = levels.parameters().into_iter().min_by_key(|&it| piece.halvings[it]);
        let Some(parameter) = longest.filter(|&it| piece.halvings[it] < MAX_HALVINGS) else {
            return self.abandoned.push(piece);
        };
        self.waiting += piece.share();
        piece.halvings[parameter] += 1;
        let halves = piece.area.halves(parameter);
        self.queue.extend(halves.map(|area| Piece { area, below: None, ..piece.clone() }));
    }

    /// Takes back the verdicts on boxes where a probability that is new may lie outside [0, 1].
    /// After a limit, the verdicts stand for the smaller models that proved them.
    fn reopen(&mut self, evidence: Evidence) -> Result<(), Stop> {
        let known = std::mem::replace(&mut self.known, evidence.levels.probability_count());
        let count = if self.known > known { self.decided.len() } else { 0 };
        for index in (0..count).rev() {
            let (piece, verdict) = &self.decided[index];
            if *verdict != RegionVerdict::IllDefined
                && evidence.levels.validity(&piece.area, known, evidence.judge.limits)?
                    < Validity::Closed
            {
                let (piece, _) = self.decided.swap_remove(index);
                self.covered -= piece.share();
                self.put_first(piece);
            }
        }
        Ok(())
    }

    /// Takes ever larger models for as long as that is the better way to decide the box.
    fn examine(&mut self, piece: &mut Piece, evidence: Evidence) -> Result<Next, Stop> {
        let Evidence { judge, levels, closed, mut rewarded, can_lift } = evidence;
        loop {
            judge.limits.poll(0)?;
            match (levels.validity(&piece.area, piece.inner, judge.limits)?, closed) {
                (Validity::Nowhere, _) => return Ok(Next::Decide(RegionVerdict::IllDefined)),
                (Validity::Unproved, _) => return Ok(Next::Split),
                (Validity::Inner, Some(closed)) => {
                    return Ok(closed
                        .verdict(judge.border, &piece.area)
                        .map_or(Next::Split, Next::Decide));
                }
                _ if !can_lift => return Ok(Next::Split),
                (Validity::Inner, None) => piece.inner = levels.probability_count(),
                (Validity::Closed, _) => {}
            }
            match rewarded.take().map(|it| judge.examine(it, &piece.area)).transpose()? {
                Some(Judgement::Decided(verdict)) => return Ok(Next::Decide(verdict)),
                Some(Judgement::TooLarge | Judgement::Open(_)) => return Ok(Next::Split),
                Some(Judgement::Unfit) | None => {}
            }
            if !evidence.is_complete() {
                match levels.unmet.validity(&piece.area) {
                    // Only a larger model can show whether a run meets that probability.
                    Validity::Nowhere if levels.end.is_none() => return Ok(Next::Pause),
                    Validity::Nowhere => return Ok(Next::GiveUp),
                    Validity::Unproved => return Ok(Next::Split),
                    Validity::Closed | Validity::Inner => {}
                }
            }
            let level = &levels.models[piece.level];
            let spread = match judge.examine(level, &piece.area)? {
                Judgement::Decided(verdict) => return Ok(Next::Decide(verdict)),
                Judgement::TooLarge | Judgement::Unfit => return Ok(Next::Split),
                Judgement::Open(_) if level.model.is_complete() => return Ok(Next::Split),
                Judgement::Open(spread) => spread,
            };
            let unmoved = piece.below.map(|below| below.resembles(&spread));
            // The function or the rewards decide the inside of this box, whatever the frontier hides.
            let is_inner = piece.inner == levels.probability_count();
            let needs_states = spread.needs_states
                && closed.is_none()
                && (is_inner || evidence.rewarded.is_none());
            if unmoved == Some(false) && piece.at_rest {
                (piece.at_rest, self.futile_climbs) = (false, 0);
            }
            piece.at_rest |= unmoved == Some(true);
            let climbs = match needs_states {
                true => {
                    unmoved != Some(true)
                        || self.futile_climbs < FUTILE_CLIMBS
                        || evidence.is_complete()
                }
                false => spread.is_mostly_frontier() && !piece.at_rest,
            };
            if climbs && piece.level + 1 < levels.models.len() {
                (piece.level, piece.below) = (piece.level + 1, Some(spread));
            } else if climbs && levels.end.is_none() {
                return Ok(Next::Pause);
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
