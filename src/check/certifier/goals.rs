//! Which certificate is worth a search next, and that search.

use num_traits::Zero;

use super::findings::{Certifier, Goal};
use crate::certify::{CertificateSearch, Family, FrontierBound, Objective, Side, Termination};
use crate::engine::Task;
use crate::limits::{Meter, Stop};
use crate::model::Optimum;
use crate::number::integer;
use crate::reduce::Reduced;

impl Certifier {
    /// The first that is worth a search and has not had one.
    fn goal(&self, reduced: &Reduced, is_distribution: bool, is_stalled: bool) -> Option<Goal> {
        let (known, sides) = (&reduced.post_bounds, [Side::Above, Side::Below]);
        let both = |objective: Objective| {
            [Family::Polynomial, Family::Exponential].map(|it| Goal::Bound(objective.clone(), it))
        };
        let excess = |side| Objective::Excess(side, integer(0));
        let mut goals = Vec::new();
        if self.fears_divergence() {
            goals.push(Goal::Termination);
            let has_choice = self.cost == Some(Optimum::Min) && reduced.nondeterministic;
            goals.extend(has_choice.then_some(Goal::ProperScheduler));
            goals.extend(both(Objective::Terminating));
            if reduced.graph.observes() && self.has(&Objective::Terminating) {
                goals.extend(both(Objective::Blocked));
            }
        }
        if self.cost == Some(Optimum::Min) && reduced.nondeterministic && reduced.graph.observes() {
            goals.push(Goal::Bound(Objective::Blocked, Family::Polynomial));
        }
        if is_distribution {
            goals.extend(both(Objective::Terminating).into_iter().filter(|_| is_stalled));
        } else {
            let missing = sides.into_iter().filter(|&it| it.of(known).is_none()).map(excess);
            goals.extend(missing.filter(|it| !self.has(it)).flat_map(both));
        }
        if is_stalled && !is_distribution {
            goals.push(Goal::Termination);
            // Where no run diverges, the far end of the query's range serves as a level.
            for (side, far) in [(Side::Below, Side::Above), (Side::Above, Side::Below)] {
                if let Some(level) =
                    far.of(known).filter(|it| !it.is_zero() && !reduced.graph.has_rewards())
                {
                    let objective = Objective::Excess(side, level.clone());
                    goals.extend(
                        self.termination
                            .as_ref()
                            .map(|_| Goal::Bound(objective, Family::Polynomial)),
                    );
                }
            }
            let open = sides.into_iter().filter(|&it| it.of(known).is_none_or(|it| !it.is_zero()));
            goals.extend(open.map(excess).flat_map(both));
        }
        if is_stalled && reduced.graph.observes() && !self.frontier_bounds.is_empty() {
            goals.extend(both(Objective::Blocked));
        }
        // If no run drifts away, nothing decays.
        let is_futile = |it: &Goal| {
            self.termination.is_some() && matches!(it, Goal::Bound(_, Family::Exponential))
                || self.fears_divergence()
                    && matches!(it, Goal::Bound(Objective::Excess(Side::Above, _), _))
        };
        goals.into_iter().find(|it| !self.settled.contains(it) && !is_futile(it))
    }

    pub(super) fn search(
        &mut self,
        reduced: &Reduced,
        task: Task,
        is_stalled: bool,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        while let Some(goal) = self.goal(reduced, task.is_distribution, is_stalled) {
            self.search = self.search.take().or_else(|| CertificateSearch::new(reduced));
            let Some(search) = &mut self.search else { break };
            match &goal {
                Goal::Termination => {
                    self.termination =
                        search.termination(None, meter)?.filter(Termination::is_proved_globally)
                }
                Goal::ProperScheduler => {
                    let excess = Objective::Excess(Side::Above, integer(0));
                    let needed = reduced.post_bounds.upper.is_none().then_some(&excess);
                    self.proper_scheduler = search.proper_scheduler(needed, meter)?;
                }
                Goal::Bound(objective, family) => {
                    let one_suffices = matches!(
                        (objective, task.question.optimum),
                        (Objective::Excess(Side::Above, _), Optimum::Min)
                            | (Objective::Excess(Side::Below, _), Optimum::Max)
                    ) || (objective, self.cost)
                        == (&Objective::Terminating, Some(Optimum::Max));
                    let superinvariant = match (objective, &self.proper_scheduler) {
                        (Objective::Excess(Side::Above, _), Some(proof)) => {
                            search.superinvariant_with(objective, *family, proof, meter)?
                        }
                        _ => search.superinvariant(objective, *family, one_suffices, meter)?,
                    };
                    if let Some(superinvariant) = superinvariant {
                        let Self { frontier_bounds, used, .. } = self;
                        frontier_bounds.retain(|it| {
                            it.superinvariant().claim().objective != *objective
                                || used.contains(objective)
                        });
                        frontier_bounds.push(FrontierBound::new(superinvariant));
                        (self.seen.1, self.paused_until) = (false, 0);
                    }
                }
            }
            self.settled.push(goal);
        }
        Ok(())
    }
}
