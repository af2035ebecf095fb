//! What the jobs that run in time need of the laws: the shedding rate, and where a law changes abruptly.

use super::expression::{Bounder, Expression, Input, Interval, Region, Role};
use super::features::{FAINT, Search};
use super::{GrowthModel, Parameter, Point};

/// A stretch of an input is halved until it is this share of the input's size. What is shorter still is a jump.
const SHORTEST_SHARE: f64 = 1e-7;
/// No run could follow a law that needs more landings than this.
const MAX_MARKS: usize = 1 << 12;
/// A pulse of label within this share of its time from a landing is given there.
const SAME_TIME_AS_PULSE: f64 = 1e-5;

impl Point {
    /// Whether the pulse of label has come by the time `t`.
    pub(crate) fn is_pulse_due(&self, t: f64) -> bool {
        t >= self.label_time * (1.0 - SAME_TIME_AS_PULSE)
    }

    /// When to read the rate that the pulse marks by. A dose that starts with the pulse has not started then.
    pub(crate) fn just_before_pulse(&self) -> f64 {
        self.label_time * (1.0 - 2.0 * SAME_TIME_AS_PULSE)
    }
}

/// What the laws see of a developing rod at one time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RodTop {
    pub time: f64,
    pub length: f64,
    pub top_stress: f64,
}

/// The flux of material through the top, and its slopes in l and in the stress there.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shedding {
    pub rate: f64,
    pub by_length: f64,
    pub by_stress: f64,
}

/// The times of a run at which its laws change abruptly, ascending.
#[derive(Debug, Default)]
pub(crate) struct TimeMarks {
    /// Steps must end on each of these. Those that are jumps stand here too, and lie just before the law changes.
    pub landings: Vec<f64>,
    pub jumps: Vec<f64>,
}

impl TimeMarks {
    /// For a method that does not start afresh at a jump: the landings, with one more just after each jump of a run so long.
    pub fn with_ends_of_jumps(self, duration: f64) -> Vec<f64> {
        let ends = self
            .jumps
            .iter()
            .map(|jump| jump + 0.5 * SHORTEST_SHARE * duration)
            .filter(|end| *end < duration);
        let mut all = Vec::from_iter(self.landings.iter().copied().chain(ends));
        all.sort_by(f64::total_cmp);
        all
    }
}

/// A typed shedding law is interpolated linearly between lengths this far apart. A jump in l is then a steep ramp with a
/// known slope, on which the rod can come to rest. That moves it by a tenth of the tightest tolerance at most.
const SHEDDING_SPACING: f64 = 1.0 / (1 << 23) as f64;

impl GrowthModel {
    /// μ̇ at the point's `l` and `time`, under the stress `n` at the top. A typed law may give NaN.
    pub(crate) fn shedding(&self, point: &Point, n: f64) -> Shedding {
        let Some(law) = self.typed(Role::Shedding) else {
            if point.steady_length > 0.0 {
                let rate = point.steady_sloughing + point.shed_rate * (point.l - point.steady_length);
                let by_length = if rate > 0.0 { point.shed_rate } else { 0.0 };
                return Shedding { rate: rate.max(0.0), by_length, by_stress: 0.0 };
            }
            let by_length = if point.l > point.shed_length { point.shed_rate } else { 0.0 };
            return Shedding {
                rate: by_length * (point.l - point.shed_length).max(0.0),
                by_length,
                by_stress: 0.0,
            };
        };
        let at = |l: f64| law.evaluate(&Point { l, ..*point }, l, n, 0.0);
        // The first length is a node, so that a rod starts with the law's own rate.
        let first = if point.steady_length > 0.0 { point.steady_length } else { point.half_width };
        let below = first + ((point.l - first) / SHEDDING_SPACING).floor() * SHEDDING_SPACING;
        let (rate, by_stress) = at(below);
        let by_length = (at(below + SHEDDING_SPACING).0 - rate) / SHEDDING_SPACING;
        // The slope in the stress only steers Newton's method.
        let by_stress = if by_stress.is_finite() { by_stress } else { 0.0 };
        match by_length.is_finite() {
            true => Shedding { rate: rate + by_length * (point.l - below), by_length, by_stress },
            false => Shedding { rate: at(point.l).0, by_length: 0.0, by_stress },
        }
    }

    pub(crate) fn reads_time(&self) -> bool {
        self.expressions().any(Expression::reads_time)
    }

    /// The stretches of a run in which its treatment or its injury acts, if it switches on or off at all.
    #[cfg(feature = "plot")]
    pub(crate) fn doses(&self, point: &Point) -> Vec<[f64; 2]> {
        let Some(treatment) = self.typed(Role::Treatment) else { return Vec::new() };
        let marks = self.time_marks(point, &Region::of_run(point, Interval::at(point.l)));
        let ends = [vec![0.0], marks.unwrap_or_default().landings, vec![point.t]].concat();
        let mut doses: Vec<[f64; 2]> = Vec::new();
        for pair in ends.windows(2).filter(|pair| treatment.acts(point, Some(pair[0].midpoint(pair[1])))) {
            match doses.last_mut() {
                Some([_, end]) if *end == pair[0] => *end = pair[1],
                _ => doses.push([pair[0], pair[1]]),
            }
        }
        doses.retain(|dose| *dose != [0.0, point.t]);
        doses
    }

    pub(crate) fn reads_length(&self) -> bool {
        let mut along_rod = self.expressions().filter(|own| own.role() != Role::Shedding);
        along_rod.any(|own| own.reads(Parameter::L))
    }

    /// Whether a law changes with the time in any other way than by jumps of the whole rod.
    pub(crate) fn drifts(&self) -> bool {
        self.expressions().any(Expression::drifts)
    }

    /// The times of the run `region` on which steps must end, so that no pulse, spot, switch, jump or kink of a law in
    /// time goes unseen. They crowd towards a steep switch, down to 10⁻⁷ of the run. None if there are too many.
    pub(crate) fn time_marks(&self, point: &Point, region: &Region) -> Option<TimeMarks> {
        let run = Interval::between(0.0, point.t);
        let shortest = SHORTEST_SHARE * point.t;
        let mut marks = TimeMarks::default();
        for law in self.expressions().filter(|law| law.may_have_features(Input::Time)) {
            let search =
                Search::of(&mut Bounder::new(self, law, point), Input::Time, run, [shortest, FAINT], |_| {
                    *region
                })?;
            if search.jumps.windows(2).any(|pair| pair[1].low - pair[0].high < shortest) {
                return None;
            }
            let jumps = search.jumps.iter().map(|jump| jump.low);
            let features = search.features.iter().map(|feature| feature.span.high);
            let mut ends = Vec::from_iter(features.chain(jumps.clone()).chain([0.0, point.t]));
            ends.sort_by(f64::total_cmp);
            ends.dedup();
            for pair in ends.windows(2) {
                add_kinks(law, point, Interval::between(pair[0], pair[1]), &mut marks.landings);
            }
            marks.landings.extend(ends);
            marks.jumps.extend(jumps);
        }
        let is_at_pulse = |t: &f64| (t / point.label_time - 1.0).abs() <= SAME_TIME_AS_PULSE;
        if !marks.landings.iter().chain([&point.t]).any(is_at_pulse) {
            marks.landings.push(point.label_time);
        }
        for times in [&mut marks.landings, &mut marks.jumps] {
            times.retain(|t| *t > 0.0 && *t < point.t);
            times.sort_by(f64::total_cmp);
            times.dedup_by(|next, kept| *next - *kept < 0.25 * shortest);
        }
        // A kink may have stood in for a jump beside it.
        for jump in &marks.jumps {
            let nearest = marks.landings.partition_point(|landing| *landing <= *jump).max(1) - 1;
            marks.landings[nearest] = *jump;
        }
        (marks.landings.len() <= MAX_MARKS).then_some(marks)
    }

    /// Whether a step of a developing rod is too long for a bump of a law in l, or of the shedding law in n. However
    /// narrow, such a bump can stop the rod for good, so it must take `steps_across` steps to pass one.
    pub(crate) fn outruns_bump(&self, point: &Point, [from, to]: [RodTop; 2], steps_across: f64) -> bool {
        self.expressions().any(|law| {
            let lengths = Interval::between(from.length, to.length);
            let mut step = Region::of_run(point, lengths)
                .anywhere_in(Input::Time, Interval::between(from.time, to.time));
            let mut moving = &[Input::Parameter][..];
            if law.role() == Role::Shedding {
                step = step.anywhere_in(Input::Stress, Interval::between(from.top_stress, to.top_stress));
                moving = &[Input::Parameter, Input::Stress];
            }
            let mut moving =
                moving.iter().filter(|input| law.may_have_features(**input) || law.may_jump(**input));
            moving.any(|input| {
                hides_bump(Bounder::new(self, law, point).minding_zeros(), &step, *input, steps_across)
            })
        })
    }
}

/// Whether the two ends of `steps_across` steps like this one could miss a feature of a law in `input`.
fn hides_bump(mut bounder: Bounder, step: &Region, input: Input, steps_across: f64) -> bool {
    let passed = step[input].range;
    let shortest = SHORTEST_SHARE * passed.magnitude().max(1.0);
    let width = (steps_across * passed.width()).max(shortest);
    let window = |width: f64| step.crossing(input, passed.widened(width));
    if bounder.hidden(&window(width), FAINT) == 0.0 {
        // A jump in l may hold the rod, which a longer step would carry to and fro across it.
        let may_hold = input == Input::Parameter && bounder.law().may_jump(input) && width > shortest;
        return may_hold && {
            bounder.enclose(&window(width));
            bounder.has_fixed_jump()
        };
    } else if width > shortest {
        return true;
    }
    // A jump may pass now. It never turns back, or it has no bounds at all, as x/abs(x) has here or next door.
    bounder.enclose(&window(width));
    let turns_back = bounder.reversal() > FAINT;
    bounder.enclose(&window(3.0 * width));
    turns_back && bounder.range().width().is_finite()
}

/// Adds the time just after each kink within `times`.
fn add_kinks(law: &Expression, point: &Point, times: Interval, marks: &mut Vec<f64>) {
    let sides = |time: f64| law.sides_in_time(&Point { time, ..*point });
    if sides(times.low) == sides(times.high) {
        return;
    } else if times.width() <= SHORTEST_SHARE * point.t {
        return marks.push(times.high);
    }
    for half in times.halves() {
        add_kinks(law, point, half, marks);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Job;

    fn marks(law: &str) -> Vec<f64> {
        let model = GrowthModel::default().with_expression(law, &[]).unwrap();
        let point = Point::defaults(Job::Development);
        model.time_marks(&point, &Region::of_run(&point, Interval::between(1.0, 3.0))).unwrap().landings
    }

    #[test]
    fn pulses_jumps_and_kinks_in_time_are_marked_however_they_are_written() {
        let laws = [
            "W + exp(-((time - 31.7) / 0.001)^2)",
            "W + exp(-((s - 1) / 0.01)^2) * exp(-((time - 31.7) / 0.001)^2)",
            "W + exp(-(s^2 + ((time - 31.7) / 0.001)^2))",
            "W + min(n, 0) * tanh(1e9 * (time - 31.7))",
            "W * (time - 31.7) / abs(time - 31.7)",
            "W * max(0, 1 - 1000 * abs(time - 31.7))",
            "W * min(time / 31.7, 1)",
        ];
        for law in laws {
            let marks = marks(law);
            assert!(marks.iter().any(|t| (t - 31.7).abs() < 1e-3) && marks.len() < 100, "{law}: {marks:?}");
        }
        for spot in ["max(0, 1 - X^2 - T^2)", "exp(-X^2 - T^2)", "1 / (1 + X^2 + T^2)", "max(0, -n - T^2)"] {
            let marks =
                marks(&spot.replace('X', "((s - 1.1) / 0.003)").replace('T', "((time - 77.3) / 0.03)"));
            assert!(marks.iter().any(|t| (t - 77.3).abs() < 0.02) && marks.len() < 100, "{spot}: {marks:?}");
        }
        assert!(marks("W * (1 + 0.01 * time)").is_empty());
    }

    #[test]
    fn each_jump_in_time_gets_one_mark_just_before_it() {
        let marks =
            marks("W * (1 - between(mod(time, 20), 3, 3.01)) + step(time - 50) + 2 * step(50 - time)");
        let jumps = [3.0, 3.01, 20.0, 23.0, 23.01, 40.0, 43.0, 43.01, 50.0, 60.0, 63.0, 63.01, 80.0];
        assert_eq!(marks.len(), jumps.len(), "{marks:?}");
        assert!(
            marks.iter().zip(jumps).all(|(mark, jump)| (0.0..1e-9).contains(&(jump - mark))),
            "{marks:?}"
        );
    }

    #[test]
    fn a_step_across_a_bump_in_the_length_or_the_stress_is_noticed_and_one_beside_it_is_not() {
        let top = |x: f64| RodTop { time: x, length: x, top_stress: -x };
        let passes = |model: &GrowthModel, [from, to]: [f64; 2]| {
            model.outruns_bump(&Point::defaults(Job::Development), [from, to].map(top), 1.0)
        };
        let bump = |argument: &str| format!("exp(-(({argument}) / 1e-9)^2)");
        let shedding = |law: &str| GrowthModel::default().with_shedding(law, &[]).unwrap();
        let growth = |law: &str| GrowthModel::default().with_expression(law, &[]).unwrap();
        let mut models = ["l - 2", "n + 2", "l - n - 4", "l + time - 4"].map(|x| shedding(&bump(x))).to_vec();
        models.push(shedding("max(0, 1 - 1e9 * abs(l - 2))"));
        models.push(growth(&format!("W * (1 - {})", bump("l - 2"))));
        models.push(growth("exp(-(s^2 + ((l - 2) / 1e-9)^2))"));
        for (index, model) in models.iter().enumerate() {
            assert!(passes(model, [1.9, 2.3]) && passes(model, [2.0 - 2e-8, 2.0 + 3e-8]), "{index}");
            assert!(!passes(model, [2.1, 2.3]), "{index}");
        }
        for jump in ["tanh(1e12 * (l - 2))", "(l - 2) / abs(l - 2)"].map(shedding) {
            assert!(passes(&jump, [1.9, 2.3]) && !passes(&jump, [2.0 - 2e-8, 2.0 + 3e-8]));
            assert!((1..40).map(|x| 2.0 - 1e-8 * f64::from(x)).all(|l| !passes(&jump, [l, l + 1e-8])));
        }
        for plain in [shedding("max(l - 2, 0)^2 + max(-n - 2, 0)"), growth("W * (1 - s / l)")] {
            assert!(!passes(&plain, [1.9, 2.3]));
        }
    }
}
