//! All integration tests, in one binary so that they link once.

mod expected;
mod families;
mod random;
mod reductions;
mod support;
mod tools;
