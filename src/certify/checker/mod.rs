//! Decides whether a certificate holds, in exact arithmetic. Nothing else in `certify` proves anything.
//!
//! An [`Inductive`] invariant, a [`Superinvariant`] and a finished [`Termination`] can only be made here,
//! by checking them against the program for all states of the invariant.

mod cone;
mod exponential;
mod failure;
mod invariant;
mod obligation;
mod park;
mod paths;
mod poly;
mod polyhedron;
mod ranking;
mod symbolic;

pub(super) use cone::{Cone, Product};
pub(super) use exponential::ExpPoly;
pub(super) use failure::{Failure, first_success, require};
pub(super) use invariant::{Address, Inductive, Invariant, Patch, Transition};
pub(super) use obligation::{Obligation, Proof};
pub(super) use park::Claim;
pub(crate) use park::{Objective, Side, Superinvariant};
pub(super) use paths::{Arrival, PathWeight, Subject};
pub(super) use poly::{Monomial, Poly, Store, Symbol};
pub(super) use polyhedron::{Floor, Inequality, Polyhedron};
pub(crate) use ranking::Termination;
pub(super) use ranking::{Ranking, has_fixed_chance};
pub(super) use symbolic::{Facts, Undecided};
