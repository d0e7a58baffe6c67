//! What a check has found out: the one answer type of bounds, distributions and functions.

use std::time::Duration;

use crate::certify::Certificate;
use crate::cfg::{Comparison, Property, Threshold};
use crate::explanation::{Explanation, Run, Scheduler};
use crate::limits::Stop;
use crate::number::{Bounds, Notation, Rational};
use crate::options::EngineChoice;
use crate::parametric::{Formula, ParametricValue};
use crate::solve::Distribution;

/// Whether a threshold holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// It is proved.
    True,
    /// It is refuted.
    False,
    /// It was still open when a limit was reached.
    Unknown,
}

impl Verdict {
    /// `bounds` hold if the value is defined. An undefined value ranks below all numbers.
    pub(crate) fn of(threshold: &Threshold, defined: Option<bool>, bounds: &Bounds) -> Self {
        let from_below = matches!(threshold.comparison, Comparison::AtLeast | Comparison::Above);
        let (if_undefined, if_infinite) = (!from_below, from_below);
        let at_lowest = match &bounds.lower {
            Some(lower) if defined == Some(true) => threshold.admits(lower),
            _ => if_undefined,
        };
        let at_highest = match &bounds.upper {
            _ if defined == Some(false) => if_undefined,
            Some(upper) => threshold.admits(upper),
            None => if_infinite,
        };
        match (at_lowest, at_highest) {
            (true, true) => Self::True,
            (false, false) => Self::False,
            _ => Self::Unknown,
        }
    }
}

/// The result of checking one property for one optimum.
///
/// It prints as the report of `pgcl-export check`, with terminal colours in the alternate form,
/// `{:#}`. A precision, as in `{:.80}`, abridges a long function to so many characters at each end.
/// It serializes as one of the `results` of `--json`.
///
/// ```
/// use pgcl_export::{Options, Program, Source, Stop, check};
///
/// let program = Program::parse(Source::new("die.pgcl", "x := unif(1, 6); observe(x > 2)"), &[])?;
/// let mut options = Options::default();
/// options.exact = true;
///
/// let outcome = &check(&program, &program.property("E=? [x]")?, &options)?[0];
/// assert_eq!(outcome.exact().unwrap().to_string(), "9/2");
/// assert_eq!(outcome.stopped(), Stop::Complete);
/// assert!(outcome.to_string().contains("The value is exactly 9/2"));
/// assert_eq!(serde_json::to_value(outcome)?["lower"], 4.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) property: Property,
    /// `Some(false)` for 0/0, and `None` if that is not settled.
    pub(crate) defined: Option<bool>,
    pub(crate) answer: Answer,
    /// What Storm found in the same model, where both engines ran.
    pub(crate) storms: Option<Answer>,
    /// Whether the lower bound takes it for granted that the post-expectation is never negative.
    pub(crate) assumes_nonnegative: bool,
    pub(crate) certificates: Vec<Certificate>,
    /// Whether the bounds are still apart after a search for a certificate that gave none.
    pub(crate) lacks_certificate: bool,
    pub(crate) explanation: Explanation,
    pub(crate) stopped: Stop,
    pub(crate) size: ModelSize,
    pub(crate) times: Times,
    /// The number of states and the bounds after each solve.
    pub(crate) history: Vec<(usize, Bounds)>,
    pub(crate) engine: EngineChoice,
    pub(crate) nondeterministic: bool,
    pub(crate) parameters: Vec<String>,
    pub(crate) notation: Notation,
}

#[derive(Clone, Debug)]
pub(crate) enum Answer {
    Number(Bounds),
    /// A cost, where runs diverge with a positive probability.
    Infinite,
    Distribution(Distribution),
    /// Of a program with open parameters. On a partial model it is a lower bound.
    Function(ParametricValue),
}

/// Of the model as far as it was unrolled.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ModelSize {
    pub states: usize,
    pub transitions: usize,
    pub bytes: usize,
    pub complete: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Times {
    pub unrolling: Duration,
    pub solving: Duration,
}

impl Times {
    pub fn total(self) -> Duration {
        self.unrolling + self.solving
    }
}

/// What is listed where a lower bound rests on the post-expectation's sign.
pub(crate) fn assumptions(assumes_nonnegative: bool) -> Vec<&'static str> {
    Vec::from_iter(assumes_nonnegative.then_some("f >= 0"))
}

impl Outcome {
    /// The property, with `min` or `max` filled in where a bare `=?` asked for both.
    pub fn property(&self) -> &Property {
        &self.property
    }

    /// The verdict, if the property has a threshold.
    pub fn verdict(&self) -> Option<Verdict> {
        let threshold = self.property.threshold.as_ref()?;
        match &self.answer {
            Answer::Number(bounds) => Some(Verdict::of(threshold, self.defined, bounds)),
            Answer::Infinite => Some(Verdict::of(threshold, Some(true), &threshold.beyond())),
            _ => None,
        }
    }

    /// Whether the value is proved to be infinite, as a cost is where runs diverge. There are no
    /// bounds then.
    ///
    /// ```
    /// use pgcl_export::{Options, Program, Source, check};
    ///
    /// let text = "while (c = 0) { { c := bernoulli(1/4) } [] { skip }; t := t + 1 }";
    /// let program = Program::parse(Source::new("retry.pgcl", text), &[])?;
    /// let outcomes = check(&program, &program.property("R=? [t]")?, &Options::default())?;
    /// let [least, greatest] = &outcomes[..] else { unreachable!() };
    /// assert_eq!(least.upper(), Some(4.0));
    /// assert!(greatest.is_infinite());
    /// # Ok::<(), pgcl_export::Diagnostic>(())
    /// ```
    pub fn is_infinite(&self) -> bool {
        matches!(self.answer, Answer::Infinite)
    }

    /// Whether the value is 0/0. If this is not settled, the bounds hold provided it is not.
    pub fn undefined(&self) -> Option<bool> {
        self.defined.map(|defined| !defined)
    }

    /// A number that the value is at least, rounding included, if one is known.
    pub fn lower(&self) -> Option<f64> {
        self.bounds()?.lower_f64()
    }

    /// A number that the value is at most, rounding included, if a finite one is known.
    pub fn upper(&self) -> Option<f64> {
        self.bounds()?.upper_f64()
    }

    /// The value itself, if it is known. [`Options::exact`](crate::Options::exact) asks for it.
    pub fn exact(&self) -> Option<&Rational> {
        self.bounds().filter(|_| self.defined.is_some())?.exact()
    }

    /// With open parameters: the value if the model [is complete](Outcome::is_complete), and else
    /// a lower bound on it.
    pub fn function(&self) -> Option<Function<'_>> {
        match &self.answer {
            Answer::Function(ParametricValue::Value(formula)) => Some(self.named(formula)),
            _ => None,
        }
    }

    /// The probability of each value that was found, in ascending order of the values, if the
    /// property is a [distribution](crate::Program::distribution).
    pub fn distribution(&self) -> Option<Vec<Mass<'_>>> {
        match &self.answer {
            Answer::Distribution(distribution) => {
                let is_defined = self.defined.is_some();
                let masses = distribution.masses.iter().map(|(value, bounds)| Mass {
                    value,
                    bounds: Some(bounds),
                    function: None,
                    is_defined,
                });
                Some(masses.collect())
            }
            Answer::Function(ParametricValue::Distribution(masses)) => {
                let masses = masses.iter().map(|(value, formula)| Mass {
                    value,
                    bounds: None,
                    function: Some(self.named(formula)),
                    is_defined: false,
                });
                Some(masses.collect())
            }
            _ => None,
        }
    }

    /// A number that all values missing from [`Outcome::distribution`] together have at most.
    pub fn rest(&self) -> Option<f64> {
        match &self.answer {
            Answer::Distribution(it) => Bounds::exactly(it.rest.clone()).upper_f64(),
            Answer::Function(ParametricValue::Distribution(_)) => {
                Some(f64::from(!self.size.complete))
            }
            _ => None,
        }
    }

    /// What the bounds take for granted, as it could not be proved: nothing, or `f >= 0`.
    pub fn assumptions(&self) -> Vec<&str> {
        assumptions(self.assumes_nonnegative)
    }

    /// The proofs about the frontier that the answer rests on.
    pub fn certificates(&self) -> &[Certificate] {
        &self.certificates
    }

    /// A scheduler that attains the lower bound of a maximum, or the upper bound of a minimum. It
    /// is there if [`Options::scheduler`](crate::Options::scheduler) asks, and no limit prevents it.
    pub fn scheduler(&self) -> Option<&Scheduler> {
        self.explanation.scheduler.as_ref()?.as_ref().ok()
    }

    /// The likeliest runs that end in the event, or for an expectation those that add or take away
    /// most. They follow that scheduler. [`Options::runs`](crate::Options::runs) asks for them.
    pub fn runs(&self) -> Option<&[Run]> {
        Some(&self.explanation.runs.as_ref()?.as_ref().ok()?.found)
    }

    /// Unless [`Outcome::runs`] are proved to be the best: the greatest probability that a run may
    /// have which the search has left out.
    pub fn unsearched_runs(&self) -> Option<f64> {
        self.explanation.runs.as_ref()?.as_ref().ok()?.unsearched
    }

    /// Why the check ended.
    pub fn stopped(&self) -> Stop {
        self.stopped
    }

    /// Whether the model that was solved has no frontier.
    pub fn is_complete(&self) -> bool {
        self.size.complete
    }

    /// The number of states that were found.
    pub fn states(&self) -> usize {
        self.size.states
    }

    /// Who solved the models. This is never [`EngineChoice::Auto`].
    pub fn engine(&self) -> EngineChoice {
        self.engine
    }

    /// The same outcome with Storm's answer, where both engines ran.
    pub(crate) fn by_storm(&self) -> Option<Self> {
        Some(Self { answer: self.storms.clone()?, storms: None, ..self.clone() })
    }

    pub(crate) fn bounds(&self) -> Option<&Bounds> {
        match &self.answer {
            Answer::Number(bounds) if self.defined != Some(false) => Some(bounds),
            _ => None,
        }
    }

    fn named<'a>(&'a self, formula: &'a Formula) -> Function<'a> {
        Function { formula, parameters: &self.parameters }
    }
}

/// The conditional probability of one value of a distribution.
///
/// ```
/// use pgcl_export::{Options, Program, Source, check};
///
/// let program = Program::parse(Source::new("a.pgcl", "x := unif(1, 5); observe(x != 3)"), &[])?;
/// let outcome = &check(&program, &program.distribution("x % 2")?, &Options::default())?[0];
/// let odd = &outcome.distribution().unwrap()[1];
/// assert_eq!((odd.value().to_string(), odd.lower()), ("1".into(), Some(0.5)));
/// # Ok::<(), pgcl_export::Diagnostic>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Mass<'a> {
    value: &'a Rational,
    bounds: Option<&'a Bounds>,
    function: Option<Function<'a>>,
    is_defined: bool,
}

impl<'a> Mass<'a> {
    /// The value.
    pub fn value(&self) -> &'a Rational {
        self.value
    }

    /// A number that its probability is at least under every scheduler, unless parameters are open.
    pub fn lower(&self) -> Option<f64> {
        self.bounds?.lower_f64()
    }

    /// The same from above.
    pub fn upper(&self) -> Option<f64> {
        self.bounds?.upper_f64()
    }

    /// The probability itself, if it is known.
    pub fn exact(&self) -> Option<&'a Rational> {
        self.bounds.filter(|_| self.is_defined)?.exact()
    }

    /// As [`Outcome::function`].
    pub fn function(&self) -> Option<Function<'a>> {
        self.function
    }
}

/// A rational function of the open parameters. It holds where every open probability lies strictly
/// between 0 and 1, and prints with `+ - * / ^` and brackets.
///
/// ```
/// use pgcl_export::{Checker, Options, Program, Rational, Source};
///
/// let text = "rparam p; while (c = 0) { c := bernoulli(p); n := n + 1 }";
/// let program = Program::parse(Source::new("retry.pgcl", text), &[])?;
/// let outcomes = Checker::new(&program, Options::default()).check(&program.property("E=? [n]")?)?;
/// let tries = outcomes[0].function().unwrap();
/// assert_eq!(tries.to_string(), "1/p");
/// let quarter = Rational::new(1.into(), 4.into());
/// assert_eq!(tries.evaluate(&[quarter]).unwrap().to_string(), "4");
/// # Ok::<(), pgcl_export::Diagnostic>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Function<'a> {
    pub(crate) formula: &'a Formula,
    parameters: &'a [String],
}

impl Function<'_> {
    /// The value where the [parameters](crate::Program::parameters) are `point`. `None` at a pole,
    /// or unless `point` has one number for each.
    pub fn evaluate(&self, point: &[Rational]) -> Option<Rational> {
        (point.len() == self.parameters.len()).then(|| self.formula.evaluate(point))?
    }
}

impl std::fmt::Display for Function<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names: Vec<_> = self.parameters.iter().map(String::as_str).collect();
        f.write_str(&self.formula.display(&names))
    }
}
