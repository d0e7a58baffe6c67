//! Writes Markov chains and decision processes in the formats of Storm and PRISM.
//!
//! Implement [`Model`] for your own data structure, and pass it to the module of a format. Nothing
//! is copied, output is buffered, and the same model always gives the same bytes.
//!
//! ```
//! use exporters::{Model, Number, Outline, Transition};
//! use num_rational::BigRational;
//!
//! /// Tosses a coin, whatever the last toss gave.
//! struct Coin(Outline);
//!
//! impl Model for Coin {
//!     fn outline(&self) -> &Outline {
//!         &self.0
//!     }
//!
//!     fn transitions(&self, _state: u32, _choice: u32, into: &mut Vec<Transition>) {
//!         into.extend([0, 1].map(|target| Transition { target, probability: 0 }));
//!     }
//! }
//!
//! let mut outline = Outline::new("coin", 2);
//! outline.probabilities.push(Number::Rational(BigRational::new(1.into(), 2.into())));
//!
//! let mut text = Vec::new();
//! exporters::storm::transitions(&Coin(outline), &mut text)?;
//! assert_eq!(text, b"dtmc\n0 0 0.5\n0 1 0.5\n1 0 0.5\n1 1 0.5\n");
//! # Ok::<(), exporters::Error>(())
//! ```

#![warn(missing_docs)]

pub mod dot;
pub mod drn;
pub mod prism;
pub mod storm;
pub mod symbolic;
pub mod umb;

mod double;
mod error;
mod model;
mod output;
mod walk;

pub use double::fits_double;
pub use error::Error;
pub use model::{Label, Model, Number, Outline, Rewards, Size, Transition, Valuations, Variable};
