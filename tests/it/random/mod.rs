//! Seeded random programs, and a plain interpreter that says what they mean.
//!
//! Nothing here shares code with the product, so the two are independent witnesses.
//!
//! ```ignore
//! for seed in seeds(50) {
//!     let program = generate(seed, Shape::FINITE);
//!     let meaning = interpret(&program, &[]);
//!     for query in program.queries() {
//!         // Run the binary on `program.to_string()` with `query.text()`, and compare with:
//!         let truth = meaning.truth(&query);
//!     }
//! }
//! ```

pub mod ast;
mod bounds;
mod explanations;
mod expressions;
mod generator;
mod graph;
mod interpreter;
pub mod judge;
pub mod meaning;
mod names;
mod network;
mod print;
mod questions;
mod replay;
mod rng;
mod scores;
mod selftest;
mod shrink;
mod sugar;
mod urns;

pub use generator::{Shape, generate};
pub use interpreter::interpret;
pub use names::generate_names;
pub use network::generate_network;
pub use rng::{Rng, seeds};
pub use scores::{Reading, generate_scores};
pub use shrink::{for_each, for_programs, for_walks};
pub use sugar::generate_twins;
pub use urns::generate_urn;
