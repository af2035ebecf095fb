//! The narrow features of a law in one input, summed up in so few numbers that a kernel can take them as arguments.

use super::expression::Interval;
use super::features::Feature;

/// Enough for the usual feedback and a bump. More would lengthen the arguments of every call.
const MAX_BANDS: usize = 2;
/// A feature needs no band of its own if another band keeps its samples within so many of its widths.
const COVERED_WIDTHS: f64 = 3.0;

/// Samples within `span` must lie no further apart than `spacing`. Outside it, they may add their distance from it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Band {
    pub span: Interval,
    pub spacing: f64,
}

impl Band {
    /// The spacing that is allowed all through `range`.
    fn spacing_in(&self, range: Interval) -> f64 {
        self.spacing + (range - self.span).mignitude()
    }

    fn covers(&self, span: Interval) -> bool {
        let ends = [span.low, span.high].map(|end| self.spacing_in(Interval::at(end)));
        ends[0].max(ends[1]) <= COVERED_WIDTHS * span.width()
    }

    fn samples(&self) -> f64 {
        self.span.width() / self.spacing
    }

    fn joined(&self, other: &Self) -> Self {
        Self { span: self.span.hull(other.span), spacing: self.spacing.min(other.spacing) }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bands([Option<Band>; MAX_BANDS]);

impl Bands {
    pub fn one(band: Band) -> Self {
        let mut bands = Self::default();
        bands.0[0] = Some(band);
        bands
    }

    /// These bands, and those that the features need.
    pub fn covering(mut features: Vec<Feature>, mut bands: Vec<Band>) -> Self {
        features.sort_by(|a, b| a.span.width().total_cmp(&b.span.width()));
        for Feature { span, .. } in features {
            if !bands.iter().any(|band| band.covers(span)) {
                bands.push(Band { span, spacing: span.width() });
            }
            if bands.len() > MAX_BANDS {
                join_cheapest_pair(&mut bands);
            }
        }
        Self(std::array::from_fn(|index| bands.get(index).copied()))
    }

    pub fn iter(&self) -> impl Iterator<Item = &Band> {
        self.0.iter().flatten()
    }

    pub fn is_empty(&self) -> bool {
        self.0[0].is_none()
    }

    /// The spacing that is allowed all through `range`. It is infinite if there is no band.
    pub fn spacing_in(&self, range: Interval) -> f64 {
        self.iter().map(|band| band.spacing_in(range)).fold(f64::INFINITY, f64::min)
    }
}

/// Joins the two neighbours that need the fewest further samples as one band.
fn join_cheapest_pair(bands: &mut Vec<Band>) {
    bands.sort_by(|a, b| a.span.low.total_cmp(&b.span.low));
    let cost = |first: &usize| {
        let [a, b] = [bands[*first], bands[first + 1]];
        a.joined(&b).samples() - a.samples() - b.samples()
    };
    let first = (0..bands.len() - 1).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(0);
    let second = bands.remove(first + 1);
    bands[first] = bands[first].joined(&second);
}
