//! What is allowed in a study, but is seldom meant. Each doubt is a warning.

use super::{Study, key_of};
use crate::model::expression::{Interval, Role, Step};
use crate::model::sampling::Positions;
use crate::model::{Column, Dimensions, Job, Parameter, Point};
use crate::store::number_text;
use crate::wording::{AT, GROWTH, Key, WNT};

/// A signal that goes through less than this share of its range along the rod is probably in other units.
const LEAST_FALL: f64 = 0.5;
/// The paper's signal peaks at 1. One that makes a growth rate above this is probably in grey values or per cent.
const LARGEST_SIGNAL: f64 = 5.0;
/// A signal with more peaks and troughs than this is noise, and a mesh would have to follow each.
const MOST_SIGNAL_TURNS: usize = 200;

impl Study {
    pub(super) fn doubts(&self) -> Vec<String> {
        let repeats = self.axes().filter_map(|(parameter, axis)| repeated_value(parameter, axis));
        let unused = [Parameter::Phi, Parameter::SigmaW, Parameter::NStar, Parameter::Law, Parameter::Delay];
        let unused = unused.into_iter().filter_map(|parameter| self.idle_axis(parameter));
        let others = [
            self.flat_signal(),
            self.unscaled_signal(),
            self.noisy_signal(),
            self.beyond_the_top(),
            self.idle_disturbance(),
            self.idle_shedding(),
            self.shadowed(),
            self.moved_rho(),
        ];
        repeats.chain(unused).chain(others.into_iter().flatten()).collect()
    }

    /// The least and the greatest value of a built-in parameter, if the job has it.
    fn extent(&self, parameter: Parameter) -> Option<Interval> {
        let coordinate =
            &self.grid.coordinates[self.parameters.iter().position(|known| *known == parameter)?];
        coordinate.column.values.iter().copied().map(Interval::at).reduce(Interval::hull)
    }

    /// A parameter of the growth law that varies, but that this law does not read.
    fn idle_axis(&self, parameter: Parameter) -> Option<String> {
        self.extent(parameter).filter(|extent| extent.width() > 0.0)?;
        let growth = &self.task.growth;
        let any_reads = |step: Step| growth.expressions().any(|own| own.steps.contains(&step));
        let cause = match (parameter, growth.typed(Role::Growth)) {
            _ if any_reads(Step::Parameter(parameter)) => return None,
            (Parameter::SigmaW, _) if growth.signal().is_some() => {
                &format!("{WNT} takes the place of the Gaussian")
            }
            (Parameter::SigmaW, _) if any_reads(Step::Wnt) => return None,
            (Parameter::Delay, _) if any_reads(Step::Stress) => return None,
            (Parameter::Delay, Some(_)) => &format!("{GROWTH} never uses n"),
            (_, Some(_)) => &format!("{GROWTH} never uses it"),
            (Parameter::NStar | Parameter::Law | Parameter::Delay, None)
                if self.extent(Parameter::Phi) == Some(Interval::ZERO) =>
            {
                "phi is 0, so there is no feedback"
            }
            _ => return None,
        };
        Some(format!("{} varies, but {cause}; every value gives the same growth law", parameter.name()))
    }

    /// Whether a parameter is anywhere not at its default.
    fn is_changed(&self, parameter: Parameter) -> bool {
        let default = Interval::at(Point::defaults(self.task.job).get(parameter));
        self.extent(parameter).is_some_and(|extent| extent != default)
    }

    /// A recovery from nothing, or an injury that does nothing or misses the crypt.
    fn idle_disturbance(&self) -> Option<String> {
        let [from, to, factor, duration, length] = [
            Parameter::InjuryFrom,
            Parameter::InjuryTo,
            Parameter::InjuryFactor,
            Parameter::InjuryDuration,
            Parameter::L,
        ]
        .map(|parameter| self.extent(parameter));
        let from = from?;
        let to = to?;
        let top = length?.high;
        let is_injured = to.high > from.low && factor? != Interval::at(1.0) && duration?.high > 0.0;
        if to.high > top {
            Some(format!(
                "{} reaches {}, but the rod ends at {top}; s is not in µm",
                Parameter::InjuryTo.key(),
                to.high
            ))
        } else if !is_injured && !self.is_changed(Parameter::Perturb) && !self.task.growth.reads_time() {
            Some(format!(
                "nothing disturbs the crypt, so it stays steady; give {} a stretch to injure, or {} a dent",
                Parameter::InjuryTo.key(),
                Parameter::Perturb.key()
            ))
        } else if to.high <= from.low
            && [Parameter::InjuryFactor, Parameter::InjuryDuration]
                .into_iter()
                .any(|own| self.is_changed(own))
        {
            Some(format!(
                "the injury has no length, so its factor and duration do nothing; set {}",
                Parameter::InjuryTo.key()
            ))
        } else {
            None
        }
    }

    /// A parameter of the built-in shedding law beside a typed one that does not read it.
    fn idle_shedding(&self) -> Option<String> {
        let law = self.task.growth.typed(Role::Shedding)?;
        let is_idle = |parameter: &Parameter| self.is_changed(*parameter) && !law.reads(*parameter);
        let idle = [Parameter::ShedRate, Parameter::ShedLength].into_iter().find(is_idle)?;
        Some(format!("{} is set, but {} never uses it", idle.key(), Key::of(Role::Shedding.key())))
    }

    /// A growth time that was probably meant as the clock alone, as it is in a fit.
    fn moved_rho(&self) -> Option<String> {
        let given = self.dimensions?;
        let usual = Dimensions::default();
        let is_alone =
            given.growth_time != usual.growth_time && given.relaxation_time == usual.relaxation_time;
        (is_alone && !self.task.set_parameters.contains(&Parameter::Rho)).then(|| {
            format!(
                "{} also moves rho, from {} to {:.4}, since the foundation relaxes in {} hours; give {} to change only \
                 the clock, as a fit does",
                Key::of("growth_time"),
                number_text(usual.rho().round()),
                given.rho(),
                usual.relaxation_time,
                Parameter::Rho.key().with(usual.rho().round())
            )
        })
    }

    /// A parameter of the user's own that hides one of the job's.
    fn shadowed(&self) -> Option<String> {
        let hidden =
            self.task.job.parameters().iter().find(|parameter| !self.parameters.contains(parameter))?;
        Some(format!(
            "{} is a parameter of your own here, so the built-in one keeps its default; to set both, rename yours",
            hidden.name()
        ))
    }

    /// A position of `--at` that no rod of the study reaches. One that grows from flat has no known length.
    fn beyond_the_top(&self) -> Option<String> {
        let Positions::At(positions) = &self.task.positions else { return None };
        let length = if self.task.job == Job::Growth { 1.0 } else { self.extent(Parameter::L)?.high };
        let s = positions.iter().find(|s| **s > length)?;
        Some(format!(
            "{AT} has {s}, but the rod ends at {length}, so its cells there are empty; s is not in µm"
        ))
    }

    /// A measured signal that is far too large for a rate, under a law that does not scale it down.
    fn unscaled_signal(&self) -> Option<String> {
        let growth = &self.task.growth;
        let &(s, peak) = growth.signal()?.samples.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let first = self.points_in(std::slice::from_ref(&(0..1))).at(0);
        (peak > LARGEST_SIGNAL && growth.rate(&first, s, 0.0).g > LARGEST_SIGNAL).then(|| {
            format!(
                "the signal peaks at {}, and is taken as a growth rate, where the paper's peaks at 1. If it is in grey \
                 values or per cent, divide it by its peak",
                number_text(peak)
            )
        })
    }

    fn noisy_signal(&self) -> Option<String> {
        let samples = &self.task.growth.signal()?.samples;
        let is_turn = |three: &&[(f64, f64)]| (three[1].1 - three[0].1) * (three[2].1 - three[1].1) < 0.0;
        let turns = samples.windows(3).filter(is_turn).count();
        (turns > MOST_SIGNAL_TURNS).then(|| {
            format!(
                "{WNT} has {turns} peaks and troughs, and the solver must follow each, which is slow and may fail; \
                 smooth the signal, or average it into some dozens of rows"
            )
        })
    }

    /// A measured signal that does most of its falling beyond the top of the crypt.
    fn flat_signal(&self) -> Option<String> {
        let signal = self.task.growth.signal()?;
        let length = match self.task.job {
            Job::Growth => 1.0,
            // A crypt that grows from flat gets about as long as the paper's.
            Job::Morphogenesis | Job::Development => 7.0 * self.extent(Parameter::HalfWidth)?.high,
            _ => self.extent(Parameter::L)?.high,
        };
        let range = |end: f64| {
            let within = signal.samples.iter().filter(|sample| sample.0 <= end).map(|sample| sample.1);
            within
                .map(Interval::at)
                .fold(Interval::between(signal.at(0.0), signal.at(end)), Interval::hull)
                .width()
        };
        let last = signal.samples.iter().map(|sample| sample.0).fold(0.0, f64::max);
        let share = range(length) / range(last);
        (share < LEAST_FALL).then(|| {
            format!(
                "the signal barely falls within the crypt: by s = {length} it has gone through {:.0}% of its range, and \
                 its samples reach s = {last}. If s is in µm, name its column s_um",
                100.0 * share
            )
        })
    }
}

fn repeated_value(parameter: Parameter, axis: &Column) -> Option<String> {
    let mut values = axis.values.clone();
    values.sort_unstable_by(f64::total_cmp);
    let repeated = values.windows(2).find(|pair| pair[0] == pair[1])?[0];
    let label = axis.values.iter().position(|value| *value == repeated).and_then(|row| axis.label(row));
    Some(format!(
        "{} repeats the value {}, so its points are solved twice, and xarray cannot select along that axis of a store",
        key_of(parameter, &axis.name),
        label.map_or_else(|| number_text(repeated), str::to_owned)
    ))
}
