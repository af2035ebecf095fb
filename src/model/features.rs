//! Where a typed law or a measured signal has narrow features, which no mesh and no step may pass over. Each question
//! is answered by bounding the law over a [`Region`] of all its inputs. See "Typed laws and measured signals" in
//! docs/methods.md.

use std::collections::HashMap;
use std::sync::Mutex;

use smallvec::SmallVec;

use super::bands::{Band, Bands};
use super::expression::{Bounder, Enclosure, Expression, Input, Interval, Region, Role, Step};
use super::signal::Signal;
use super::{GrowthModel, Parameter, Point, evenly_spaced};
use crate::error::unpoisoned;

/// Lower features do not count: they are a hundredth of the usual tolerance.
pub(super) const FAINT: f64 = 1e-6;
/// A stretch of the rod that is this share of it is not halved again, nor is so narrow a range of stress.
const SHORTEST_SHARE: f64 = 1e-12;
const NARROWEST_STRESS: f64 = 1e-9;
/// A jump is located to this share of the input's size, in at most so many bounds for all of them.
const JUMP_SHARE: f64 = 1e-12;
const MAX_JUMP_BOUNDS: usize = 1 << 18;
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
pub(super) struct FeatureCache(Mutex<HashMap<SmallVec<[u64; 8]>, StressFeatures>>);

/// What a law has along one input.
#[derive(Default)]
pub(super) struct Search {
    pub features: Vec<Feature>,
    /// A short stretch around each jump, ascending.
    pub jumps: Vec<Interval>,
}

impl Search {
    /// Locates the jumps within `span`. Between them, halves it wherever more than `faint` may be hidden, down to the
    /// width `shortest`. `region` gives all inputs on a stretch. None if there is too much to list.
    pub fn of(
        bounder: &mut Bounder,
        input: Input,
        span: Interval,
        [shortest, faint]: [f64; 2],
        region: impl Fn(Interval) -> Region,
    ) -> Option<Self> {
        let region = |span: Interval| region(span).crossing(input, span);
        let jumps =
            if bounder.law().may_jump(input) { locate_jumps(bounder, span, region)? } else { Vec::new() };
        let starts = [span.low].into_iter().chain(jumps.iter().map(|jump| jump.high));
        let ends = jumps.iter().map(|jump| jump.low).chain([span.high]);
        let mut open =
            SmallVec::<[Interval; 32]>::from_iter(starts.zip(ends).map(|(a, b)| Interval::between(a, b)));
        open.retain(|piece| piece.width() > 0.0);
        let mut features = Vec::new();
        while let Some(span) = open.pop() {
            let height = if span.width() > shortest { bounder.hidden(&region(span), faint) } else { 0.0 };
            if height > 0.0 {
                features.extend(span.halves().map(|span| Feature { span, height }));
                open.extend(span.halves());
                // The halves may part the kinks of a bump, and then neither shows how narrow it is.
                if bounder.has_bump_of_kinks() {
                    let quarter = 0.25 * span.width();
                    open.push(Interval::between(span.low + quarter, span.high - quarter));
                }
            }
            if features.len() > MAX_FEATURES {
                return None;
            }
        }
        Some(Self { features, jumps })
    }

    /// The features, and as one more each stretch between two jumps.
    fn with_windows(mut self) -> Vec<Feature> {
        let window =
            |pair: &[Interval]| Feature { span: Interval::between(pair[0].high, pair[1].low), height: 1.0 };
        self.features.extend(self.jumps.windows(2).map(window));
        self.features
    }
}

fn locate_jumps(
    bounder: &mut Bounder,
    span: Interval,
    region: impl Fn(Interval) -> Region,
) -> Option<Vec<Interval>> {
    let mut jumps: Vec<Interval> = Vec::new();
    let mut open = vec![span];
    for _ in 0..MAX_JUMP_BOUNDS {
        let Some(part) = open.pop() else { return Some(jumps) };
        bounder.enclose(&region(part));
        let precision = JUMP_SHARE * part.magnitude().max(1.0);
        if !bounder.has_fixed_jump() {
            continue;
        } else if part.width() > precision {
            open.extend(part.halves().into_iter().rev());
            continue;
        }
        // A margin keeps round-off from putting the jump at the end of a stretch beside it.
        let jump = part.widened(4.0 * precision).intersection(span);
        match jumps.last_mut().filter(|last| jump.low < last.high + 4.0 * precision) {
            Some(last) => *last = last.hull(jump),
            None => jumps.push(jump),
        }
    }
    None
}

/// The features of a law in the stress, and the ranges of stress in which they are too many to list.
fn search_stresses(bounder: &mut Bounder, region: &Region) -> (Vec<Feature>, Vec<Band>) {
    let mut features = Vec::new();
    let mut unlisted = Vec::new();
    let ends = [ANY_STRESS.low, USUAL_STRESS.low, USUAL_STRESS.high, ANY_STRESS.high];
    for span in ends.windows(2).map(|ends| Interval::between(ends[0], ends[1])) {
        match Search::of(bounder, Input::Stress, span, [NARROWEST_STRESS, FAINT], |_| *region) {
            Some(found) => features.extend(found.with_windows()),
            None => unlisted.push(Band { span, spacing: NARROWEST_STRESS }),
        }
    }
    (features, unlisted)
}

/// Whether a law both rises and falls with the stress. Its slope is sampled within each of its `features`,
/// since a bound over a range takes many a smooth law for one that does.
fn turns_back(bounder: &mut Bounder, region: &Region, features: &[Feature]) -> bool {
    const SAMPLES: usize = 5;
    if features.is_empty() || bounder.law().may_jump(Input::Stress) {
        return !features.is_empty();
    }
    let mut slopes = Interval::ZERO;
    for Feature { span, .. } in features {
        for stress in evenly_spaced(span.width(), SAMPLES).map(|offset| span.low + offset) {
            let sample =
                Enclosure { slope: Interval::at(span.width().min(1.0)), ..Enclosure::constant(stress) };
            bounder.enclose(&region.with(Input::Stress, sample));
            // Where the law overflows it has no slope.
            if bounder.slope().magnitude().is_finite() && bounder.range().magnitude().is_finite() {
                slopes = slopes.hull(bounder.slope());
            }
        }
    }
    slopes.high.min(-slopes.low) > FAINT
}

impl Region {
    /// Anywhere on a rod of this length, under any usual stress, at the point's own time.
    pub(crate) fn of_rod(point: &Point, length: f64) -> Self {
        let places = Interval::between(0.0, length);
        Self::at(point)
            .anywhere_in(Input::Place, places)
            .anywhere_in(Input::Stress, USUAL_STRESS)
            .anywhere_in(Input::Origin, places)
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
    /// `region` bounds the other inputs on any stretch. The Gaussian's own width is left to the caller, and so are single kinks.
    /// None if the law has detail too fine or too plentiful to list.
    pub(crate) fn features(
        &self,
        point: &Point,
        length: f64,
        faint: f64,
        region: impl Fn(Interval) -> Region,
    ) -> Option<Vec<Feature>> {
        self.features_along_rod(self.rate_role(), point, length, faint, region)
    }

    /// The same for the profiles of the material.
    pub(crate) fn material_features(&self, point: &Point, length: f64, faint: f64) -> Option<Vec<Feature>> {
        let of_profile = |role| self.features_along_rod(role, point, length, faint, |_| Region::at(point));
        let lists: Option<Vec<_>> = self.material_profiles().map(Expression::role).map(of_profile).collect();
        Some(lists?.concat())
    }

    fn signal_of(&self, role: Role) -> Option<&Signal> {
        let reads_it =
            || role == self.rate_role() || self.typed(role).is_some_and(|law| law.steps.contains(&Step::Wnt));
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
        let shortest = SHORTEST_SHARE * length;
        let rod = Interval::between(0.0, length);
        features
            .extend(Search::of(&mut bounder, Input::Place, rod, [shortest, faint], region)?.with_windows());
        features.iter().all(|feature| feature.span.width() > shortest).then_some(features)
    }

    /// A spacing at which samples of g along the rod cannot miss a bump or a step of the typed law or the measured
    /// signal, anywhere in `region`: about the width of the narrowest. It is infinite if there is none, and 0 if the
    /// law has a pole, a jump or too much detail to list. The Gaussian's width does not count.
    pub(crate) fn finest_scale(&self, point: &Point, region: &Region) -> f64 {
        self.scale_of(self.rate_role(), point, region)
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
        self.remembered(role, Input::Place, point, region, || StressFeatures {
            bands: search(),
            ..StressFeatures::default()
        })
        .bands
        .spacing_in(rod)
    }

    /// The width of the narrowest feature of the treatment in the origin of the cells, as [`Self::finest_scale`] is in s.
    pub(crate) fn finest_origin_scale(&self, point: &Point, region: &Region) -> f64 {
        let Some(law) = self.expression().filter(|law| law.may_have_features(Input::Origin)) else {
            return f64::INFINITY;
        };
        let origins = region[Input::Origin].range;
        let limits = [SHORTEST_SHARE * origins.high, FAINT];
        let search =
            Search::of(&mut Bounder::new(self, law, point), Input::Origin, origins, limits, |_| *region);
        let widths = |search: Search| search.with_windows().into_iter().map(|feature| feature.span.width());
        search.map_or(0.0, |search| widths(search).fold(f64::INFINITY, f64::min))
    }

    /// The features of the growth law in the stress, anywhere in `region`.
    pub(crate) fn stress_features(&self, point: &Point, region: &Region) -> StressFeatures {
        let Some(law) = self.expression().filter(|law| law.may_have_features(Input::Stress)) else {
            return StressFeatures::default();
        };
        let mut bounder = Bounder::new(self, law, point);
        for spacing in GENTLE_SPACINGS {
            let any_step = Enclosure { range: ANY_STRESS, slope: Interval::at(spacing), middle: f64::NAN };
            let is_resolved = bounder.enclose(&region.with(Input::Stress, any_step)) <= FAINT;
            if bounder.reversal() > 0.0 {
                break;
            } else if !law.may_have_smooth_features(Input::Stress) {
                return StressFeatures::default();
            } else if is_resolved {
                let bands = Bands::one(Band { span: ANY_STRESS, spacing });
                return StressFeatures { bands, has_bumps: false, is_gentle: true };
            }
        }
        let search = || {
            let (features, unlisted) = search_stresses(&mut bounder, region);
            let has_bumps = !unlisted.is_empty() || turns_back(&mut bounder, region, &features);
            let (features, unlisted) = match has_bumps && region.is_in_time() {
                true => search_stresses(&mut bounder.minding_zeros(), region),
                false => (features, unlisted),
            };
            StressFeatures { bands: Bands::covering(features, unlisted), has_bumps, is_gentle: false }
        };
        self.remembered(self.rate_role(), Input::Stress, point, region, search)
    }

    /// Where samples of the stress along a steady crypt must lie close together.
    pub(crate) fn stress_bands(&self, point: &Point, region: &Region) -> Bands {
        let StressFeatures { bands, is_gentle, .. } = self.stress_features(point, region);
        // Most feedback ends at n*, and the steep stress at the top of a crypt then needs no samples.
        let relaxed = region.crossing(Input::Stress, Interval::between(point.n_star, ANY_STRESS.high));
        match self.expression() {
            Some(law) if is_gentle && Bounder::new(self, law, point).enclose(&relaxed) <= FAINT => {
                let span = Interval::between(ANY_STRESS.low, point.n_star);
                Bands::one(Band { span, spacing: bands.spacing_in(span) })
            }
            _ => bands,
        }
    }

    /// What `search` finds of the features in one input, unless a point with the same features has found it already.
    fn remembered(
        &self,
        role: Role,
        input: Input,
        point: &Point,
        region: &Region,
        search: impl FnOnce() -> StressFeatures,
    ) -> StressFeatures {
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
        if let Some(found) = unpoisoned(cache).get(&key) {
            return *found;
        }
        let found = search();
        let mut known = unpoisoned(cache);
        if known.len() == MAX_REMEMBERED {
            known.clear();
        }
        known.insert(key, found);
        found
    }

    /// Whether a step that takes the stress from one value to another, at some place in `region`, could pass over a
    /// bump of the growth law. There must be room for `steps_across` such steps within one.
    pub(crate) fn stress_bump_detector<'a>(
        &'a self,
        point: &'a Point,
        steps_across: f64,
    ) -> Option<impl FnMut(Region, Interval) -> bool + 'a> {
        let law = self.expression().filter(|law| law.may_have_features(Input::Stress))?;
        // Few different lengths, so that a growing rod finds them in the cache.
        let longest = Point { l: point.l.log2().ceil().exp2(), ..*point };
        let run = Region::of_run(&longest, Interval::between(point.half_width.min(longest.l), longest.l));
        if !self.stress_features(&longest, &run).has_bumps {
            return None;
        }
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
        assert!(!features("W + n - ln(1 + exp(400 * n)) / 400").has_bumps);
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
