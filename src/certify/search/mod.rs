//! Looks for certificates, the simplest first. It guesses and rounds freely, as it is not trusted:
//! all that it returns has been through the checker.

mod hulls;
mod lp;
mod partition;
mod rankings;
mod superinvariants;
mod templates;

use std::collections::BTreeMap;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use itertools::{Itertools, iproduct};

use super::checker::{
    Claim, Failure, Inductive, Objective, Subject, Superinvariant, Termination, first_success,
    require,
};
use crate::cfg::NodeId;
use crate::limits::{Meter, Stop};
use crate::number::{Rational, integer};
use crate::reduce::{Range, Reduced};
use partition::{Conditions, Detail, Layout};
use superinvariants::{least_degree, superinvariant};

const DETAILS: [Detail; 4] = [
    Detail { values: 12.0, branches: false, pairs: false },
    Detail { values: 2.0, branches: false, pairs: true },
    Detail { values: 64.0, branches: true, pairs: true },
    Detail { values: 0.0, branches: false, pairs: false },
];
/// Pairs of a detail, and of how far the degree lies above the least that could do.
const ATTEMPTS: [(usize, usize); 12] = [
    (0, 0),
    (0, 1),
    (1, 0),
    (1, 1),
    (0, 2),
    (2, 0),
    (2, 1),
    (3, 0),
    (3, 1),
    (1, 2),
    (2, 2),
    (0, 3),
];
/// The bases are `1 - 1/n` for these. A walk that drifts less needs one nearer to 1.
const BASES: [u32; 5] = [2, 4, 10, 50, 1000];
/// So many schedulers are tried where one is enough.
const MAX_SCHEDULERS: usize = 8;

/// The kind of function to look for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Polynomial,
    /// With terms that fall exponentially with the distance from a loop's exit.
    Exponential,
}

/// The search on one program. It keeps the invariants that it has found.
pub(crate) struct CertificateSearch {
    subject: Rc<Subject>,
    ranges: Vec<Range>,
    conditions: Option<Conditions>,
    /// By detail. There is no invariant where none was found, or where it would be a repetition.
    invariants: BTreeMap<usize, (Layout, Option<Rc<Inductive>>)>,
}

/// `None` if there is no certificate of the kinds that are tried.
fn found<T>(result: Result<T, Failure>) -> Result<Option<T>, Stop> {
    match result {
        Ok(certificate) => Ok(Some(certificate)),
        Err(Failure::Rejected) => Ok(None),
        Err(Failure::Limit(stop)) => Err(stop),
    }
}

impl CertificateSearch {
    /// `None` without a query, and with open parameters.
    pub fn new(reduced: &Reduced) -> Option<Self> {
        let post = reduced.post.clone().filter(|_| reduced.graph.parameters.is_empty())?;
        let subject =
            Subject { graph: reduced.graph.clone(), post, live: reduced.live.clone() }.into();
        Some(Self {
            subject,
            ranges: reduced.ranges.clone(),
            conditions: None,
            invariants: BTreeMap::new(),
        })
    }

    fn invariant(&mut self, detail: usize, meter: &mut Meter) -> Result<Rc<Inductive>, Failure> {
        let Self { subject, ranges, conditions, invariants } = self;
        if !invariants.contains_key(&detail) {
            let conditions = match conditions {
                Some(known) => known,
                None => conditions.insert(Conditions::of(subject, ranges, meter)?),
            };
            let layout = conditions.layout(subject, ranges, DETAILS[detail]);
            let inductive = require(invariants.values().all(|it| it.0 != layout))
                .and_then(|()| hulls::invariant(subject, ranges, conditions, &layout, meter))
                .and_then(|it| Inductive::check(subject.clone(), it, meter));
            invariants.insert(detail, (layout, found(inductive)?.map(Rc::new)));
        }
        invariants[&detail].1.clone().ok_or(Failure::Rejected)
    }

    /// A bound on the expected `objective`: under every scheduler, or else under one if `one_suffices`.
    pub fn superinvariant(
        &mut self,
        objective: &Objective,
        family: Family,
        one_suffices: bool,
        meter: &mut Meter,
    ) -> Result<Option<Superinvariant>, Stop> {
        let mut schedulers = vec![BTreeMap::new()];
        if one_suffices {
            schedulers.extend(self.schedulers());
        }
        self.superinvariant_under(objective, family, schedulers, meter)
    }

    /// A bound on the expected `objective` under the scheduler of `proof`.
    pub fn superinvariant_with(
        &mut self,
        objective: &Objective,
        family: Family,
        proof: &Termination,
        meter: &mut Meter,
    ) -> Result<Option<Superinvariant>, Stop> {
        self.superinvariant_under(objective, family, vec![proof.choices().clone()], meter)
    }

    fn superinvariant_under(
        &mut self,
        objective: &Objective,
        family: Family,
        schedulers: Vec<BTreeMap<NodeId, usize>>,
        meter: &mut Meter,
    ) -> Result<Option<Superinvariant>, Stop> {
        let (attempts, bases): (_, Vec<Option<Rational>>) = match family {
            Family::Polynomial => (&ATTEMPTS[..], vec![None]),
            Family::Exponential => {
                (&ATTEMPTS[..3], BASES.map(|it| Some(integer(it - 1) / integer(it))).into())
            }
        };
        found(first_success(
            iproduct!(attempts, schedulers, bases),
            |(&(detail, raise), choices, base)| {
                let inductive = self.invariant(detail, meter)?;
                let degree = least_degree(&inductive, objective) + raise;
                superinvariant(
                    &inductive,
                    &Claim { objective: objective.clone(), choices },
                    degree,
                    base.as_ref(),
                    meter,
                )
            },
        ))
    }

    /// Some of those that always take the same choice at each node.
    fn schedulers(&self) -> Vec<BTreeMap<NodeId, usize>> {
        let subject = &self.subject;
        let nodes = subject.graph.ids().filter(|&it| subject.choices(it) > 1);
        let options = nodes.map(|node| (0..subject.choices(node)).map(move |it| (node, it)));
        let all = options.multi_cartesian_product().filter(|it| !it.is_empty());
        all.take(MAX_SCHEDULERS).map(BTreeMap::from_iter).collect()
    }

    /// A proof that almost no run diverges under one scheduler. If there is an `objective`, that
    /// scheduler also has a bound on it.
    pub fn proper_scheduler(
        &mut self,
        objective: Option<&Objective>,
        meter: &mut Meter,
    ) -> Result<Option<Termination>, Stop> {
        found(first_success(iproduct!(0..DETAILS.len(), self.schedulers()), |(detail, choices)| {
            let begun = Termination::begin_under(self.invariant(detail, meter)?, None, choices)?;
            let proof = rankings::finish(begun, meter)?;
            if let Some(objective) = objective {
                require(
                    self.superinvariant_with(objective, Family::Polynomial, &proof, meter)?
                        .is_some(),
                )?;
            }
            Ok(proof)
        }))
    }

    /// A proof that almost no run stays in `scope` for ever, or without one, that almost none diverges.
    pub fn termination(
        &mut self,
        scope: Option<&FixedBitSet>,
        meter: &mut Meter,
    ) -> Result<Option<Termination>, Stop> {
        found(first_success(0..DETAILS.len(), |detail| {
            rankings::finish(Termination::begin(self.invariant(detail, meter)?, scope)?, meter)
        }))
    }
}
