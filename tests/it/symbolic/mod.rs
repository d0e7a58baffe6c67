//! The formats that hold the whole program: JANI and the PRISM language.

mod agreement;
mod meaning;
mod real_prism;
mod text;

use std::cell::Cell;
use std::path::PathBuf;

use num_rational::BigRational;
use num_traits::{One, Zero};

use crate::support::Sandbox;
use crate::tools::Answers;

const ENDINGS: [&str; 2] = ["jani", "prism"];

/// A folder for many exports, so that one run of Storm can check them all.
struct Exports {
    sandbox: Sandbox,
    count: Cell<usize>,
}

impl Exports {
    fn new() -> Self {
        Self { sandbox: Sandbox::new(), count: Cell::new(0) }
    }

    #[track_caller]
    fn add(&self, program: &str, ending: &str, options: &[&str]) -> PathBuf {
        let output = format!("m{}.{ending}", self.count.replace(self.count.get() + 1));
        std::fs::write(self.sandbox.path("prog.pgcl"), program).unwrap();
        let run = self.sandbox.run(&[&["prog.pgcl", "-o", &output], options].concat());
        assert_eq!(run.code, 0, "{options:?} to {output}\n{program}\n{}", run.stderr);
        self.sandbox.path(&output)
    }
}

fn fraction(text: &str) -> BigRational {
    text.parse().unwrap_or_else(|_| panic!("{text:?} is no fraction"))
}

/// The conditional value from the exact answers for a chain, `None` for 0/0.
fn conditional(answers: &Answers) -> Option<BigRational> {
    let unblocked = BigRational::one() - fraction(answers.text("p_undesired"));
    (!unblocked.is_zero()).then(|| fraction(answers.text("reward")) / unblocked)
}
