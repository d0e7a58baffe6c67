//! Variances and covariances, from the bounds on a few expectations.
//!
//! For any constants `c` and `d`, `Cov(f, g) = E[(f - c)(g - d)] - E[f - c] · E[g - d]`. With 0 for
//! both that is the textbook formula, which cancels where the means are large. Then `c` and `d` are
//! moved next to the means. A diverging run has `f = g = 0`, but adds 0 to any expectation, so what
//! it should add is made up for with the probability of diverging.

use std::sync::Arc;
use std::time::{Duration, Instant};

use num_traits::{Signed, ToPrimitive};

use super::counters;
use crate::cfg::{BinaryOp, Comparison, Expr, Instruction, Measure, Node, Property, Threshold};
use crate::diagnostic::Diagnostic;
use crate::event::{Event, Observer};
use crate::job::Job;
use crate::limits::Stop;
use crate::number::{Bounds, Rational, RationalFunction, Scalar, compare, integer};
use crate::options::{EngineChoice, Options};
use crate::outcome::{Answer, ModelSize, Outcome, Times, Verdict};
use crate::parametric::{Formula, ParametricValue};
use crate::source::{Source, Span};

/// The first models have at most so many states, so that an open-ended expectation cannot keep the
/// others waiting. Under a threshold they then grow by this factor, and else at once to the limit.
const FIRST_STATES: usize = 1 << 16;
const GROWTH: usize = 16;
/// The first precision of the expectations, as a share of that of the result, and the finest.
const MARGIN: f64 = 1.0 / 64.0;
const FINEST: f64 = 1e-13;
/// Means are large if their product is so many times the result.
const LARGE: u8 = 8;
const MAX_SHIFTS: usize = 64;
/// How long fractions may take, if no more than rounding keeps the bounds apart.
const PATIENCE: Duration = Duration::from_secs(5);

/// Answers a property that is no covariance.
pub(super) type Ask<'a> = &'a mut dyn FnMut(Job, &Property) -> Result<Outcome, Diagnostic>;

pub(super) fn covariance(job: Job, property: &Property, ask: Ask) -> Result<Outcome, Diagnostic> {
    let mut spread =
        Spread { job, property, ask, parts: Vec::new(), has_asked: false, start: Instant::now() };
    match job.program.graph().parameters.is_empty() {
        true => spread.bounds(),
        false => spread.function(),
    }
}

/// Fails if the property is a covariance, and a scheduler could choose the distribution.
pub(crate) fn require_one_distribution(job: Job, property: &Property) -> Result<(), Diagnostic> {
    let is_choice = |it: &&Node| matches!(it.instruction, Instruction::Choose { .. });
    let choice = job.program.graph().nodes.iter().find(is_choice);
    let Some(choice) = choice.filter(|_| property.measure == Measure::Covariance) else {
        return Ok(());
    };
    let name = if property.partner.is_some() { "Cov" } else { "Var" };
    Err(Diagnostic::error(format!("`{name}` is not supported with nondeterminism"))
        .at(&choice.span)
        .note("each scheduler gives a distribution of its own")
        .help("make this choice a random one, or ask for `Emin` and `Emax`"))
}

struct Spread<'a> {
    job: Job<'a>,
    property: &'a Property,
    ask: Ask<'a>,
    /// The outcomes of the latest attempt.
    parts: Vec<Outcome>,
    has_asked: bool,
    start: Instant,
}

/// What one attempt has found.
struct Moments {
    means: [Bounds; 2],
    covariance: Bounds,
}

impl Spread<'_> {
    fn arguments(&self) -> [&Expr; 2] {
        [&self.property.post, self.property.partner.as_ref().unwrap_or(&self.property.post)]
    }

    fn is_variance(&self) -> bool {
        self.arguments()[0] == self.arguments()[1]
    }

    /// Each argument less its centre, and their product.
    fn terms(&self, centres: &[Rational; 2]) -> [Expr; 3] {
        let [first, second] = [0, 1].map(|index| {
            let (argument, centre) = (self.arguments()[index], &centres[index]);
            if Scalar::is_zero(centre) {
                return argument.clone();
            }
            let span = &written(format!("({}) - {centre}", argument.span.text()));
            Expr::binary(BinaryOp::Sub, argument.clone(), Expr::number(centre.clone(), span), span)
        });
        let product = if self.is_variance() {
            let span = &written(format!("({})^2", first.span.text()));
            Expr::binary(BinaryOp::Pow, first.clone(), Expr::number(integer(2), span), span)
        } else {
            let span = &written(format!("({}) * ({})", first.span.text(), second.span.text()));
            Expr::binary(BinaryOp::Mul, first.clone(), second.clone(), span)
        };
        [first, second, product]
    }

    /// Asks one of `left` questions that share the time.
    fn part(
        &mut self,
        part: Property,
        options: &Options,
        left: u8,
    ) -> Result<&Outcome, Diagnostic> {
        let (job, property) = (self.job, self.property);
        let mut options = options.clone();
        options.limits = options.limits.with_share_of_time(1.0 / f64::from(left));
        // The observer hears of the whole, and of reductions once.
        let is_first = !std::mem::replace(&mut self.has_asked, true);
        let relay = |event: Event| match event {
            Event::Progress(progress) => job.observer.checking(progress.states(), property),
            Event::Finding(_) if is_first => job.observer.tell(event),
            Event::Growth(_) => job.observer.tell(event),
            _ => {}
        };
        let outcome =
            (self.ask)(Job { options: &options, observer: Observer(&relay), ..job }, &part)?;
        self.parts.push(outcome);
        Ok(&self.parts[self.parts.len() - 1])
    }

    fn question(&self, measure: Measure, post: Expr) -> Property {
        Property { measure, optimum: None, threshold: None, post, partner: None }
    }

    /// Bounds that assume nothing.
    fn expectation(
        &mut self,
        post: Expr,
        options: &Options,
        left: u8,
    ) -> Result<Bounds, Diagnostic> {
        let outcome = self.part(self.question(Measure::Expectation, post), options, left)?;
        let Bounds { lower, upper } = outcome.bounds().cloned().unwrap_or_default();
        Ok(Bounds { lower: lower.filter(|_| !outcome.assumes_nonnegative), upper })
    }

    /// The conditional probability of diverging. A threshold has a proof of termination looked for.
    fn divergence(&mut self, options: &Options) -> Result<Bounds, Diagnostic> {
        let one = Expr::number(integer(1), &written("1".into()));
        let surely =
            Threshold { comparison: Comparison::AtLeast, value: integer(1), text: "1".into() };
        let question = Property {
            threshold: Some(surely),
            ..self.question(Measure::Expectation, one.clone())
        };
        if self.part(question, options, 4)?.verdict() == Some(Verdict::True) {
            return Ok(Bounds::exactly(integer(0)));
        }
        self.parts.pop();
        Ok(Bounds::exactly(integer(1)).minus(&self.expectation(one, options, 4)?))
    }

    fn moments(
        &mut self,
        centres: &[Rational; 2],
        options: &Options,
    ) -> Result<Moments, Diagnostic> {
        self.parts.clear();
        let is_shifted = !centres.iter().all(Scalar::is_zero);
        let divergence =
            if is_shifted { self.divergence(options)? } else { Bounds::exactly(integer(0)) };
        let made_up =
            |bounds: Bounds, value| bounds.plus(&divergence.times(&Bounds::exactly(value)));

        let ([first, second, product], is_variance) = (self.terms(centres), self.is_variance());
        let first = self.expectation(first, options, if is_variance { 2 } else { 3 })?;
        let first = made_up(first, -&centres[0]);
        let second = match is_variance {
            true => first.clone(),
            false => made_up(self.expectation(second, options, 2)?, -&centres[1]),
        };
        let product =
            made_up(self.expectation(product, options, 1)?, centres[0].times(&centres[1]));
        let mut covariance =
            product.minus(&if is_variance { first.squared() } else { first.times(&second) });
        if is_variance {
            let is_open = covariance.lower.is_none() && options.limits.poll(0).is_ok();
            let least = if is_open { self.least_variance(options)? } else { integer(0) };
            covariance = covariance.meet(Bounds { lower: Some(least), upper: None });
        }
        let means = [(first, &centres[0]), (second, &centres[1])]
            .map(|(mean, centre)| mean.plus(&Bounds::exactly(centre.clone())));
        Ok(Moments { means, covariance })
    }

    /// For a mean that lacks a bound. No number lies closer to the values that were found, in the
    /// sum of squares, than their own mean does.
    fn least_variance(&mut self, options: &Options) -> Result<Rational, Diagnostic> {
        let question = self.question(Measure::Distribution, self.property.post.clone());
        self.part(question, options, 1)?;
        let mut sums = [integer(0), integer(0), integer(0)];
        for mass in self.parts.pop().iter().filter_map(Outcome::distribution).flatten() {
            let mut term = mass.lower().and_then(Rational::from_float).unwrap_or_default();
            for sum in &mut sums {
                (*sum, term) = (sum.plus(&term), term.times(mass.value()));
            }
        }
        let [mass, first, second] = sums;
        Ok(if mass.is_positive() { second - first.times(&first).over(&mass) } else { mass })
    }

    fn bounds(&mut self) -> Result<Outcome, Diagnostic> {
        let (asked, threshold) = (self.job.options, self.property.threshold.as_ref());
        let mut options = asked.clone().with_max_states(asked.max_states.min(FIRST_STATES));
        (options.precision, options.plot) = (asked.precision * MARGIN, false);
        let (mut centres, mut shifts) = ([integer(0), integer(0)], 0);
        let (mut bounds, mut defined, mut history) = (Bounds::default(), None, Vec::new());
        let (mut certificates, mut solving) = (Vec::new(), Duration::ZERO);
        let (mut is_rounding, mut has_tried_counters) = (false, false);
        let stopped = loop {
            let Moments { means, covariance } = self.moments(&centres, &options)?;
            let earlier = bounds.clone();
            bounds = bounds.meet(covariance);
            defined = defined.or(self.parts.iter().find_map(|it| it.defined));
            history.push((self.largest().states(), bounds.clone()));
            solving += self.parts.iter().map(|it| it.times.solving).sum::<Duration>();
            if bounds != earlier {
                certificates = self.parts.iter().flat_map(Outcome::certificates).cloned().collect();
            }

            let is_complete = self.parts.iter().all(Outcome::is_complete);
            let verdict = threshold.map(|it| Verdict::of(it, defined, &bounds));
            let is_decided = verdict.is_some_and(|it| it != Verdict::Unknown);
            let is_precise = defined.is_some() && bounds.is_within(asked.precision);
            let mut stops = self.parts.iter().map(Outcome::stopped);
            let limit =
                stops.clone().find(|it| matches!(it, Stop::Time | Stop::Memory | Stop::Interrupt));
            let limit = limit.or(stops.find(|it| matches!(it, Stop::States | Stop::Depth)));
            let can_grow = limit == Some(Stop::States) && options.max_states < asked.max_states;
            let is_open = is_precise && verdict == Some(Verdict::Unknown);
            if (asked.exact || is_open)
                && !is_complete
                && !std::mem::replace(&mut has_tried_counters, true)
                && let Some((value, size)) = self.of_counters()
                && let Some(value) = value.as_constant()
            {
                history.push((size.states, Bounds::exactly(value.clone())));
                let answer = Answer::Number(Bounds::exactly(value));
                return Ok(Outcome { history, ..self.exact_outcome(answer, size, solving) });
            }
            let wants_more = can_grow && asked.exact && bounds.exact().is_none();
            if defined == Some(false)
                || is_decided
                || is_precise && verdict.is_none() && !wants_more
            {
                break match is_complete {
                    true => Stop::Complete,
                    false if is_decided => Stop::Decided,
                    false => Stop::Precision,
                };
            }
            if can_grow {
                let growth = if threshold.is_some() { GROWTH } else { usize::MAX };
                options.max_states =
                    asked.max_states.min(options.max_states.saturating_mul(growth));
                continue;
            }
            if is_rounding {
                break asked.limits.poll(0).err().unwrap_or(Stop::Rounding);
            }
            if let Some(limit) = limit {
                break limit;
            }
            if shifts < MAX_SHIFTS
                && let Some(closer) = closer_centres(&centres, &means, &bounds)
            {
                (centres, shifts) = (closer, shifts + 1);
            } else if is_complete && !options.exact {
                (options.exact, is_rounding) = (true, true);
                if verdict.is_none() && asked.limits.time_left().is_none_or(|it| it > PATIENCE) {
                    options.limits = asked.limits.clone().with_timeout(PATIENCE);
                }
            } else if options.precision > FINEST && bounds.width().is_some() {
                options.precision = (options.precision * MARGIN * MARGIN).max(FINEST);
            } else {
                break if is_precise { Stop::Precision } else { Stop::Negligible };
            }
        };
        let is_answered = matches!(stopped, Stop::Complete | Stop::Decided | Stop::Precision);
        let mut outcome = Outcome {
            defined,
            certificates,
            lacks_certificate: !is_answered && self.parts.iter().any(|it| it.lacks_certificate),
            history,
            ..self.outcome(Answer::Number(bounds), stopped, solving)
        };
        outcome.size.complete |= stopped == Stop::Rounding;
        Ok(outcome)
    }

    fn function(&mut self) -> Result<Outcome, Diagnostic> {
        let (options, names) = (self.job.options, self.job.program.parameters());
        let mut texts = Vec::new();
        for (index, post) in self.terms(&[integer(0), integer(0)]).into_iter().enumerate() {
            if index == 1 && self.is_variance() {
                texts.extend(texts.last().cloned());
                continue;
            }
            if index == 2
                && let Some((value, size)) = self.of_counters()
                && let text = value.display(&[&names[..], &[""]].concat())
                && let Ok(Some(formula)) = Formula::read(&text, &names, &options.limits)
            {
                let answer = Answer::Function(ParametricValue::Value(formula));
                return Ok(self.exact_outcome(answer, size, Duration::ZERO));
            }
            let outcome = self.part(self.question(Measure::Expectation, post), options, 1)?;
            texts.push(
                outcome.function().filter(|_| outcome.is_complete()).map(|it| it.to_string()),
            );
        }
        let mut stopped = self.parts.iter().map(Outcome::stopped).find(|&it| it != Stop::Complete);
        let value = match &texts[..] {
            _ if self.parts[0].defined == Some(false) => ParametricValue::Undefined,
            [Some(first), Some(second), Some(product)] => {
                let text = format!("({product}) - ({first})*({second})");
                let formula = Formula::read(&text, &names, &options.limits);
                stopped = stopped.or(formula.as_ref().err().copied());
                formula.ok().flatten().map_or(ParametricValue::Unknown, ParametricValue::Value)
            }
            _ => ParametricValue::Unknown,
        };
        let solving = self.parts.iter().map(|it| it.times.solving).sum();
        Ok(self.outcome(Answer::Function(value), stopped.unwrap_or(Stop::Complete), solving))
    }

    /// Only the built-in solver takes rewards.
    fn of_counters(&self) -> Option<(RationalFunction, ModelSize)> {
        (self.largest().engine == EngineChoice::Native).then_some(())?;
        counters::covariance(self.job, self.arguments())
    }

    fn exact_outcome(&self, answer: Answer, size: ModelSize, solving: Duration) -> Outcome {
        Outcome {
            defined: Some(true),
            certificates: Vec::new(),
            lacks_certificate: false,
            size,
            ..self.outcome(answer, Stop::Complete, solving)
        }
    }

    fn largest(&self) -> &Outcome {
        self.parts.iter().max_by_key(|it| it.states()).expect("every attempt has parts")
    }

    fn outcome(&self, answer: Answer, stopped: Stop, solving: Duration) -> Outcome {
        let mut outcome = Outcome {
            property: self.property.clone(),
            answer,
            storms: None,
            assumes_nonnegative: false,
            stopped,
            times: Times { unrolling: self.start.elapsed().saturating_sub(solving), solving },
            notation: self.job.options.notation(),
            ..self.largest().clone()
        };
        outcome.size.complete = self.parts.iter().all(Outcome::is_complete);
        outcome
    }
}

/// The place of an expression that the user did not write. A certificate names it by this text.
fn written(text: String) -> Span {
    let length = text.len();
    Arc::new(Source::new("--prop", text)).span(0..length)
}

/// The greatest size of a number within the bounds.
fn size(bounds: &Bounds) -> Option<Rational> {
    Some(std::cmp::max_by(bounds.lower.as_ref()?.abs(), bounds.upper.as_ref()?.abs(), compare))
}

/// Short numbers a little below the means, if the present `centres` are too far from them. They keep
/// a distance, as an expectation near 0 is hard to bound to a relative precision.
fn closer_centres(
    centres: &[Rational; 2],
    means: &[Bounds; 2],
    covariance: &Bounds,
) -> Option<[Rational; 2]> {
    let distance = |centres: &[Rational; 2]| {
        let each =
            |index: usize| size(&means[index].minus(&Bounds::exactly(centres[index].clone())));
        Some(each(0)?.times(&each(1)?))
    };
    // Large constants may also be why no certificate was found.
    let size = size(covariance);
    let closer = |mean: &Bounds| {
        // Whole numbers are the fastest.
        let scale = size.as_ref().and_then(Rational::to_f64).unwrap_or(f64::INFINITY).sqrt();
        let least = (scale / 1024.0).min(1.0);
        let exponent = mean.width()?.to_f64()?.max(least).log2().ceil();
        let unit = integer(2).pow(Some(exponent).filter(|it| it.is_finite())? as i32);
        Some((mean.lower.as_ref()?.over(&unit).floor() - integer(1)).times(&unit))
    };
    let closer = [closer(&means[0])?, closer(&means[1])?];
    let gains = |other: Rational| Some(other * integer(LARGE) < distance(centres)?);
    (gains(distance(&closer)?)? && gains(size.unwrap_or_default())?).then_some(closer)
}
