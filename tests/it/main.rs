//! All integration tests, in one binary so that they link once.

mod families;
mod random;
mod support;
mod tools;
