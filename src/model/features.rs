//! Where a typed law or a measured signal has narrow features, which no mesh and no step may pass over. Each question
//! is answered by bounding the law over a [`Region`] of all its inputs. See "Typed laws and measured signals" in
//! docs/methods.md.

use std::collections::HashMap;
use std::sync::Mutex;

use smallvec::SmallVec;

use super::bands::{Band, Bands};
use super::expression::{Bounder, Enclosure, Expression, Input, Interval, Region, Role, Step};
use super::signal::Signal;
use super::{GrowthModel, Parameter, Point};
use crate::error::unpoisoned;

/// Lower features do not count: they are a hundredth of the usual tolerance.
pub(super) const FAINT: f64 = 1e-6;
/// A stretch of the rod that is this share of it is not halved again, nor is so narrow a range of stress.
const SHORTEST_SHARE: f64 = 1e-12;
const NARROWEST_STRESS: f64 = 1e-9;
/// No mesh could follow a law that needs more stretches than this.
const MAX_FEATURES: usize = 1 << 14;
/// The stresses that a rod may meet, where its own are not known. Features in the stress itself are sought further.
const USUAL_STRESS: Interval = Interval { low: -1e3, high: 1e3 };
const ANY_STRESS: Interval = Interval { low: -1e9, high: 1e9 };
/// A law that only rises or only falls with the stress is tried with samples this far apart, which spares a search.
/// The first suits the built-in saturation.
const GENTLE_SPACINGS: [f64; 3] = [2.0, 0.5, 0.125];
/// The cache starts afresh at this size.
const MAX_REMEMBERED: usize = 1 << 14;

/// A stretch of one input that needs a sample at each end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Feature {
    pub span: Interval,
    /// How much of the law samples twice as far apart could miss.
    pub height: f64,
}

/// What the growth law asks of samples of the stress.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StressFeatures {
    pub bands: Bands,
    /// If not, g only rises or only falls with the stress, and a step cannot pass a feature without showing it.
    pub has_bumps: bool,
    /// Whether it is besides no steeper than usual feedback.
    pub is_gentle: bool,
}

/// What searches have found, by the input and by all the values that decide its features.
#[derive(Debug, Default)]
pub(super) struct FeatureCache(Mutex<HashMap<SmallVec<[u64; 8]>, Bands>>);

/// Halves `span` wherever `hidden` is above 0, down to the width `shortest`. None if that makes too many features.
pub(super) fn subdivide(
    span: Interval,
    shortest: f64,
    mut hidden: impl FnMut(Interval) -> f64,
) -> Option<Vec<Feature>> {
    let mut features = Vec::new();
    let mut open = SmallVec::<[Interval; 32]>::from_slice(&[span]);
    while let Some(span) = open.pop() {
        let height = if span.width() > shortest { hidden(span) } else { 0.0 };
        if height > 0.0 {
            features.extend(span.halves().map(|span| Feature { span, height }));
            open.extend(span.halves());
        }
        if features.len() > MAX_FEATURES {
            return None;
        }
    }
    Some(features)
}

impl Region {
    /// Anywhere on a rod of this length, under any usual stress, at the point's own time.
    pub(crate) fn of_rod(point: &Point, length: f64) -> Self {
        let places = Interval::between(0.0, length);
        Self::at(point).anywhere_in(Input::Place, places).anywhere_in(Input::Stress, USUAL_STRESS)
    }

    /// The same at any time up to `point.t`, while l is among `lengths`.
    pub(crate) fn of_run(point: &Point, lengths: Interval) -> Self {
        let times = Interval::between(0.0, point.t);
        Self::of_rod(point, lengths.high)
            .anywhere_in(Input::Time, times)
            .anywhere_in(Input::Parameter, lengths)
    }

    fn is_in_time(&self) -> bool {
        self[Input::Time].range.width() > 0.0
    }
}

impl GrowthModel {
    /// The stretches of 0..`length` that need a sample at each end, or more than `faint` of g could go unseen.
    /// `stress` bounds n on any stretch. The Gaussian's own width is left to the caller, and so are single kinks.
    /// None if the law has detail too fine or too plentiful to list.
    pub(crate) fn features(
        &self,
        point: &Point,
        length: f64,
        faint: f64,
        stress: impl Fn(Interval) -> Enclosure,
    ) -> Option<Vec<Feature>> {
        let region = |s: Interval| Region::at(point).with(Input::Stress, stress(s));
        self.features_along_rod(Role::Growth, point, length, faint, region)
    }

    /// The same for the profiles of the material.
    pub(crate) fn material_features(&self, point: &Point, length: f64, faint: f64) -> Option<Vec<Feature>> {
        let of_profile = |role| self.features_along_rod(role, point, length, faint, |_| Region::at(point));
        let lists: Option<Vec<_>> = self.material_profiles().map(Expression::role).map(of_profile).collect();
        Some(lists?.concat())
    }

    fn signal_of(&self, role: Role) -> Option<&Signal> {
        let reads_it =
            || role == Role::Growth || self.typed(role).is_some_and(|law| law.steps.contains(&Step::Wnt));
        self.signal().filter(|_| reads_it())
    }

    /// `region` gives the other inputs on a stretch.
    fn features_along_rod(
        &self,
        role: Role,
        point: &Point,
        length: f64,
        faint: f64,
        region: impl Fn(Interval) -> Region,
    ) -> Option<Vec<Feature>> {
        let measured = self.signal_of(role).map_or(&[][..], |signal| signal.features());
        let matters = |feature: &&Feature| feature.height > faint && feature.span.low < length;
        let mut features: Vec<Feature> = measured.iter().filter(matters).copied().collect();
        let Some(law) = self.typed(role) else { return Some(features) };

        let mut bounder = Bounder::new(self, law, point);
        let hidden = |s| bounder.hidden(&region(s).crossing(Input::Place, s), faint);
        let shortest = SHORTEST_SHARE * length;
        features.extend(subdivide(Interval::between(0.0, length), shortest, hidden)?);
        features.iter().all(|feature| feature.span.width() > shortest).then_some(features)
    }

    /// A spacing at which samples of g along the rod cannot miss a bump or a step of the typed law or the measured
    /// signal, anywhere in `region`: about the width of the narrowest. It is infinite if there is none, and 0 if the
    /// law has a pole, a jump or too much detail to list. The Gaussian's width does not count.
    pub(crate) fn finest_scale(&self, point: &Point, region: &Region) -> f64 {
        self.scale_of(Role::Growth, point, region)
    }

    /// The same for the profiles of the material.
    pub(crate) fn finest_material_scale(&self, point: &Point, region: &Region) -> f64 {
        let scales = self.material_profiles().map(|profile| self.scale_of(profile.role(), point, region));
        scales.fold(f64::INFINITY, f64::min)
    }

    fn scale_of(&self, role: Role, point: &Point, region: &Region) -> f64 {
        let rod = region[Input::Place].range;
        // Most laws are settled by their text or by one bound over the whole rod, which is quicker than the cache.
        let is_plain = |law: &Expression| {
            !law.may_have_features(Input::Place)
                || Bounder::new(self, law, point).enclose(&region.crossing(Input::Place, rod)) <= FAINT
        };
        if self.signal_of(role).is_none() && self.typed(role).is_none_or(is_plain) {
            return f64::INFINITY;
        }
        let search = || match self.features_along_rod(role, point, rod.high, FAINT, |_| *region) {
            Some(features) => Bands::covering(features, Vec::new()),
            None => Bands::one(Band { span: rod, spacing: 0.0 }),
        };
        self.remembered(role, Input::Place, point, region, search).spacing_in(rod)
    }

    /// The features of the growth law in the stress, anywhere in `region`.
    pub(crate) fn stress_features(&self, point: &Point, region: &Region) -> StressFeatures {
        let Some(law) = self.expression().filter(|law| law.may_have_features(Input::Stress)) else {
            return StressFeatures::default();
        };
        let mut bounder = Bounder::new(self, law, point);
        if region.is_in_time() {
            bounder = bounder.minding_zeros();
        }
        let mut has_bumps = false;
        for spacing in GENTLE_SPACINGS {
            let any_step = Enclosure { range: ANY_STRESS, slope: Interval::at(spacing), middle: f64::NAN };
            let is_resolved = bounder.enclose(&region.with(Input::Stress, any_step)) <= FAINT;
            has_bumps = bounder.reversal() > 0.0;
            if has_bumps {
                break;
            } else if !law.may_have_smooth_features(Input::Stress) {
                return StressFeatures::default();
            } else if is_resolved {
                let bands = Bands::one(Band { span: ANY_STRESS, spacing });
                return StressFeatures { bands, has_bumps, is_gentle: true };
            }
        }
        let search = || {
            let mut features = Vec::new();
            let mut unlisted = Vec::new();
            let ends = [ANY_STRESS.low, USUAL_STRESS.low, USUAL_STRESS.high, ANY_STRESS.high];
            for span in ends.windows(2).map(|ends| Interval::between(ends[0], ends[1])) {
                let hidden = |n| bounder.hidden(&region.crossing(Input::Stress, n), FAINT);
                match subdivide(span, NARROWEST_STRESS, hidden) {
                    Some(found) => features.extend(found),
                    None => unlisted.push(Band { span, spacing: NARROWEST_STRESS }),
                }
            }
            Bands::covering(features, unlisted)
        };
        let bands = self.remembered(Role::Growth, Input::Stress, point, region, search);
        StressFeatures { bands, has_bumps: has_bumps && !bands.is_empty(), is_gentle: false }
    }

    /// What `search` finds of the features in one input, unless a point with the same features has found it already.
    fn remembered(
        &self,
        role: Role,
        input: Input,
        point: &Point,
        region: &Region,
        search: impl FnOnce() -> Bands,
    ) -> Bands {
        let mut key = SmallVec::from_slice(&[role as u64, input as u64, region.is_in_time().into()]);
        if input == Input::Place {
            key.push(region[input].range.high.to_bits());
        }
        for step in self.typed(role).map_or(&[][..], |law| law.shaping(input)) {
            if let Some(input) = step.input(Parameter::L) {
                key.extend([region[input].range.low, region[input].range.high].map(f64::to_bits));
            }
            match step {
                Step::Parameter(parameter) => key.push(point.get(*parameter).to_bits()),
                Step::Wnt => key.push(point.sigma_w.to_bits()),
                _ => {}
            }
        }
        let cache = &self.feature_cache().0;
        if let Some(bands) = unpoisoned(cache).get(&key) {
            return *bands;
        }
        let bands = search();
        let mut known = unpoisoned(cache);
        if known.len() == MAX_REMEMBERED {
            known.clear();
        }
        known.insert(key, bands);
        bands
    }

    /// Whether a step that takes the stress from one value to another, at some place in `region`, could pass over a
    /// bump of the growth law. There must be room for `steps_across` such steps within one.
    pub(crate) fn stress_bump_detector<'a>(
        &'a self,
        point: &'a Point,
        steps_across: f64,
    ) -> Option<impl FnMut(Region, Interval) -> bool + 'a> {
        let law = self.expression().filter(|law| law.may_have_features(Input::Stress))?;
        let mut bounder = Bounder::new(self, law, point).minding_zeros();
        Some(move |region: Region, stresses: Interval| {
            let region = region.crossing(Input::Stress, stresses.widened(steps_across * stresses.width()));
            bounder.enclose(&region) > FAINT
                && bounder.reversal() > FAINT
                && bounder.hidden(&region, FAINT) > 0.0
        })
    }

    /// How far `parameter` may move from its value at `point`, up to `furthest`, without passing over a bump or a step
    /// of any typed expression in it.
    pub(crate) fn reach_in(&self, point: &Point, parameter: Parameter, furthest: f64) -> f64 {
        let start = point.get(parameter);
        let mut reach = furthest;
        for law in self.expressions().filter(|law| law.reads(parameter)) {
            let mut bounder = Bounder::new(self, law, point);
            let region = |reach| {
                Region::of_rod(point, point.l).varying(parameter, Interval::between(start, start + reach))
            };
            while reach / furthest > SHORTEST_SHARE && bounder.hidden(&region(reach), FAINT) > 0.0 {
                reach *= 0.5;
            }
        }
        reach
    }

    /// W where s is as given.
    pub(super) fn wnt_on(&self, point: &Point, s: Enclosure) -> Enclosure {
        let (range, slope) = match self.signal() {
            Some(signal) => signal.ranges(s.range),
            None => {
                let range = s.range.map(|s| self.wnt(point, s));
                (range, range * s.range * Interval::at(-2.0 / point.sigma_w.powi(2)))
            }
        };
        let middle = if s.middle.is_nan() { f64::NAN } else { self.wnt(point, s.middle) };
        Enclosure { range, slope: slope * s.slope, middle }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Job;

    fn scale(law: &str, width: f64) -> f64 {
        let model = GrowthModel::default().with_expression(law, &["w".into()]).unwrap();
        scale_at(&model, Point::defaults(Job::Homeostasis).with(Parameter::User(0), width))
    }

    fn scale_at(model: &GrowthModel, point: Point) -> f64 {
        model.finest_scale(&point, &Region::of_rod(&point, point.l))
    }

    #[test]
    fn the_finest_scale_is_about_the_width_of_a_bump_or_a_step_however_it_is_written() {
        let shapes = [
            "2 * exp(-X^2)",
            "1e-4 * exp(-X^2) + 5 * s",
            "exp(-abs(X)^2.5)",
            "2^(-X^2)",
            "exp(-(s*s - 2.4*s + 1.44) / w^2)",
            "1 / (1 + X^2)",
            "tanh(X)",
            "1 / (1 + exp(-X))",
            "X / sqrt(1 + X^2)",
            "max(0, 1 - abs(X))",
            "max(0, 1 - X^2)",
            "exp(-X^2) * min(n - n_star, 0)",
            "tanh(n + exp(-X^2))",
            "max(0, X + 1) - 2 * max(0, X) + max(0, X - 1)",
            "max(0, 1 - X^2 - (n - 11.3)^2)",
            "exp(-X^2 - ((n + 2.2) / w)^2)",
        ];
        for (shape, width) in shapes.iter().flat_map(|shape| [0.03, 1e-3, 1e-5].map(|width| (shape, width))) {
            let found = scale(&format!("W + {}", shape.replace('X', "((s - 1.2) / w)")), width);
            assert!((0.1..3.0).contains(&(found / width)), "{shape} at {width}: {found}");
        }
        for (law, width) in [
            ("exp(-((s - 0.01 * n) / w)^2)", 0.01),
            ("cos(s - 1.2)^20000", 0.01),
            ("sin(s / w)", 0.01),
            ("exp(-((W - 0.5) / w)^2)", 0.0035),
        ] {
            assert!((0.1..3.0).contains(&(scale(law, 0.01) / width)), "{law}: {}", scale(law, 0.01));
        }
    }

    #[test]
    fn plain_laws_kinks_and_roots_have_no_fine_scale() {
        let laws = [
            "W + phi * tanh(min(n - n_star, 0))",
            "W * (1 - w * s / l) + phi * tanh(100 * n)",
            "W * (0.4 + w * (1 - W))",
            "W + abs(s - 1.2) + min(W, 0.5)",
            "W * sqrt(s) + (s / l)^w + abs(s - 1.2)^1.3",
        ];
        for law in laws {
            assert_eq!(scale(law, 0.3), f64::INFINITY, "{law}");
        }
        assert_eq!(scale("W + exp(-((s - 9) / w)^2)", 0.01), f64::INFINITY);
        assert_eq!(scale("1 / (s - 1.2)", 0.0), 0.0);
    }

    #[test]
    fn bumps_in_the_stress_get_bands_as_fine_as_they_are_and_usual_feedback_gets_no_search() {
        let features = |law: &str| {
            let point = Point::defaults(Job::Homeostasis);
            let model = GrowthModel::default().with_expression(law, &[]).unwrap();
            model.stress_features(&point, &Region::of_rod(&point, point.l))
        };
        let usual = "W + phi * tanh(min(n - n_star, 0))";
        assert!(features(usual).is_gentle && features("W + phi * min(n - n_star, 0)").bands.is_empty());
        for shape in
            ["exp(-X^2)", "min(1, abs(X))", "tanh(X + 1) - tanh(X - 1)", "max(0, 1 - X^2 - (s - 1)^2)"]
        {
            for centre in [-2.0, 27.5, 4321.0] {
                let found = features(&format!(
                    "{usual} + {}",
                    shape.replace('X', &format!("((n - {centre}) / 0.01)"))
                ));
                let spacing = |n: f64| found.bands.spacing_in(Interval::at(n));
                assert!(found.has_bumps && (0.001..0.04).contains(&spacing(centre)), "{shape}: {found:?}");
                assert!(spacing(10.0) > 1.0, "{shape}: {found:?}");
            }
        }
    }

    #[test]
    fn the_cache_tells_points_apart_by_the_parameters_that_shape_the_law() {
        let law = "W + exp(-((s - 1) / rho)^2) + phi * tanh(n)";
        let model = GrowthModel::default().with_expression(law, &[]).unwrap();
        let at = |rho, phi| scale_at(&model, Point { rho, phi, ..Point::defaults(Job::Homeostasis) });
        assert!(at(0.1, 1.0) > 20.0 * at(0.001, 1.0) && at(0.1, 1.0) == at(0.1, 2.0));
        assert_eq!(unpoisoned(&model.feature_cache().0).len(), 2);
    }

    #[test]
    fn a_signal_is_as_fine_as_its_detail_and_not_as_its_samples() {
        let scale = |spike: f64| {
            let sample = |i: u32| {
                let s = 1e-3 * f64::from(i);
                (s, (-(s / 0.24).powi(2)).exp() + if i == 1234 { spike } else { 0.0 })
            };
            let model = GrowthModel::default().with_signal(&Vec::from_iter((0..2000).map(sample))).unwrap();
            scale_at(&model, Point::defaults(Job::Homeostasis))
        };
        assert!((0.02..0.3).contains(&scale(0.0)) && (0.9e-3..2.1e-3).contains(&scale(1e-3)));
    }
}
