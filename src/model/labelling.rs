//! A pulse of label. Labelled and unlabelled neighbours divide alike, so the labelled fraction
//! travels unchanged with the flow, and is found by following the flow back to the time of the pulse.
//!
//! In a steady crypt one table of travel times serves every cell and every time, however long. In one that changes, the
//! solvers carry along where each cell was at the pulse.

use super::sampling::{AT_PULSE, SENSED_STRESS};
use super::{GrowthModel, Point, Table};

/// Each interval between two samples is cut into so many pieces, on which the speed is nearly linear.
const PIECES_PER_INTERVAL: usize = 2;
/// The share of the change from half the samples that is taken as the error. Derived: a kink in the growth law or a
/// stagnation point leaves only second order.
const ERROR_SHARE: f64 = 1.0 / 3.0;
/// Spreading leaves out cells that are more standard deviations away than this. They weigh under 2·10⁻⁹.
const SPREAD_REACH: f64 = 6.0;
/// Spreading follows every cell of the crypt, which must not take for ever.
pub(crate) const MOST_SPREAD_CELLS: f64 = 10_000.0;
/// Cells that come in at the top are traced back to it. So may be those that were within this share of the length.
const AT_THE_TOP: f64 = 2e-3;

/// The cells [`AT_PULSE`] of a profile, given their s/l `now` and `then`, and the length and the growth rate then.
pub(crate) fn at_pulse(now: f64, then: f64, length: f64, rate: impl Fn(f64) -> f64) -> [f64; 2] {
    let has_come_in = then > 1.0 - AT_THE_TOP && then > now + AT_THE_TOP;
    let s = length * then.clamp(0.0, 1.0);
    [s, if has_come_in { 0.0 } else { rate(s).clamp(0.0, f64::INFINITY) }]
}

/// The cells at one position, a time `t` after the pulse. Positions count from 1 at the base.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cohort {
    pub cell: f64,
    pub t: f64,
}

/// How a pulse marks the cells of one crypt.
#[derive(Clone, Copy)]
pub(crate) struct Pulse<'a> {
    pub growth: &'a GrowthModel,
    pub point: &'a Point,
    /// It marks min(1, `scale`·max(g, 0)) of the cells.
    pub scale: f64,
    /// After moving d cells, the label has spread by `spread`·√d cells.
    pub spread: f64,
    /// In the model's units.
    pub cell_width: f64,
}

/// The labelled fraction of each cohort, and an estimate of their largest error.
pub(crate) struct Labelled {
    pub fractions: Vec<f64>,
    pub error: f64,
}

impl Pulse<'_> {
    /// From a [graded](super::sampling::Positions::Graded) profile with an odd number of samples, at least seven.
    /// Cells that have come in at the top have no label, and a cohort beyond the top is NaN. Spreading is quickest
    /// if cohorts of one time follow each other.
    pub fn follow(&self, profile: &Table, cohorts: &[Cohort]) -> Option<Labelled> {
        let samples = Samples::of(profile)?;
        let coarse = Flow::new(samples.thinned(), self);
        let fine = Flow::new(samples, self);
        let mut labelled = Labelled { fractions: Vec::with_capacity(cohorts.len()), error: 0.0 };
        for alike in cohorts.chunk_by(|a, b| a.t == b.t) {
            let trace = |cell| self.trace(&fine, &coarse, Cohort { cell, t: alike[0].t });
            for traced in self.after_spreading(alike.iter().map(|cohort| cohort.cell), trace) {
                labelled.fractions.push(traced.fraction);
                labelled.error = labelled.error.max(ERROR_SHARE * traced.change);
            }
        }
        Some(labelled)
    }

    /// The arc lengths at which a crypt that changes must be sampled, to count these cells.
    pub fn positions(&self, cells: impl Iterator<Item = f64> + Clone) -> impl Iterator<Item = f64> {
        let last = cells.clone().fold(0.0, f64::max);
        let reach = SPREAD_REACH * self.spread * last.max(self.point.l / self.cell_width).sqrt();
        let neighbours = if self.spread > 0.0 { (last + reach).ceil().min(MOST_SPREAD_CELLS) } else { 0.0 };
        cells.chain((1..=neighbours as u32).map(f64::from)).map(|cell| self.position_of(cell))
    }

    /// The labelled fractions of these cells in a crypt that changes, from a profile that has their
    /// [positions](Self::positions), in order.
    pub fn read(&self, profile: &Table, cells: impl Iterator<Item = f64>) -> Option<Vec<f64>> {
        let [places, origins, rates] = ["s", AT_PULSE[0], AT_PULSE[1]].map(|name| profile.values(name));
        let places = places?;
        let origins = origins?;
        let rates = rates?;
        let trace = |cell| {
            let s = self.position_of(cell);
            let Ok(row) = places.binary_search_by(|place| place.total_cmp(&s)) else { return Traced::ABSENT };
            let cells_moved = (s - origins[row]).abs() / self.cell_width;
            Traced { fraction: (self.scale * rates[row]).clamp(0.0, 1.0), change: 0.0, cells_moved }
        };
        Some(self.after_spreading(cells, trace).map(|traced| traced.fraction).collect())
    }

    fn position_of(&self, cell: f64) -> f64 {
        (cell - 0.5) * self.cell_width
    }

    /// These cells of one time, once neighbours have swapped places.
    fn after_spreading(
        &self,
        cells: impl Iterator<Item = f64>,
        trace: impl Fn(f64) -> Traced,
    ) -> impl Iterator<Item = Traced> {
        let mut every_cell = Vec::new();
        if self.spread > 0.0 {
            let all = (1_u32..).map(|cell| trace(cell.into()));
            every_cell.extend(all.take_while(|traced| !traced.cells_moved.is_nan()));
        }
        cells.map(move |cell| {
            let known = every_cell.get(cell as usize - 1).filter(|_| cell.fract() == 0.0);
            let traced = known.copied().unwrap_or_else(|| trace(cell));
            let deviation = self.spread * traced.cells_moved.sqrt();
            if deviation > 0.0 && !every_cell.is_empty() {
                gaussian_mean(&every_cell, cell, deviation)
            } else {
                traced
            }
        })
    }

    fn trace(&self, fine: &Flow, coarse: &Flow, cohort: Cohort) -> Traced {
        let s = self.position_of(cohort.cell);
        let length = fine.samples.length;
        if s > length {
            return Traced::ABSENT;
        }
        let origin = fine.origin(s, cohort.t);
        let marked = self.marked(&fine.samples, origin);
        Traced {
            fraction: if origin > length { 0.0 } else { marked },
            change: (marked - self.marked(&coarse.samples, coarse.origin(s, cohort.t))).abs(),
            cells_moved: (s - origin).abs() / self.cell_width,
        }
    }

    fn marked(&self, samples: &Samples, s: f64) -> f64 {
        let s = s.clamp(0.0, samples.length);
        (self.scale * self.rate(samples, samples.grade(s))).clamp(0.0, 1.0)
    }

    /// g at a graded position.
    fn rate(&self, samples: &Samples, x: f64) -> f64 {
        self.growth.rate(self.point, samples.length * x * x, cubic(&samples.stress, x)).g
    }
}

/// A cohort that has been followed back to the pulse.
#[derive(Clone, Copy)]
struct Traced {
    fraction: f64,
    /// How much the fraction differs in the flow of half the samples.
    change: f64,
    cells_moved: f64,
}

impl Traced {
    /// Beyond the top.
    const ABSENT: Self = Self { fraction: f64::NAN, change: 0.0, cells_moved: f64::NAN };
}

/// The mean of the cells around the position `cell`, with Gaussian weights.
fn gaussian_mean(every_cell: &[Traced], cell: f64, deviation: f64) -> Traced {
    let nearest = (cell.round() as usize).clamp(1, every_cell.len()) - 1;
    let offset = (nearest + 1) as f64 - cell;
    let reach = ((SPREAD_REACH * deviation) as usize).saturating_add(1);
    let precision = deviation.powi(-2).min(f64::MAX);
    let mut sum = every_cell[nearest];
    let mut total = 1.0;
    let mut add_side = |side: &mut dyn Iterator<Item = &Traced>, offset: f64| {
        // The ratio of two neighbours' weights falls by a constant factor, which spares an exponential for each.
        let mut ratio = (-precision * (0.5 + offset)).exp();
        let factor = (-precision).exp();
        let mut weight = 1.0;
        for traced in side.take(reach) {
            weight *= ratio;
            ratio *= factor;
            sum.fraction += weight * traced.fraction;
            sum.change += weight * traced.change;
            total += weight;
        }
    };
    add_side(&mut every_cell[nearest + 1..].iter(), offset);
    add_side(&mut every_cell[..nearest].iter().rev(), -offset);
    Traced { fraction: sum.fraction / total, change: sum.change / total, ..sum }
}

/// The speed and the sensed stress at s = `length`·x², for evenly spaced x.
struct Samples {
    length: f64,
    speed: Vec<f64>,
    stress: Vec<f64>,
}

impl Samples {
    fn of(profile: &Table) -> Option<Self> {
        let [s, speed, theta, nx, ny] =
            ["s", "velocity", "theta", "nx", "ny"].map(|name| profile.values(name));
        let forces = nx?.iter().zip(ny?).zip(theta?);
        let axial = || forces.map(|((nx, ny), theta)| nx * theta.cos() + ny * theta.sin()).collect();
        let stress = profile.values(SENSED_STRESS).map_or_else(axial, <[f64]>::to_vec);
        Some(Self { length: *s?.last()?, speed: speed?.to_vec(), stress })
    }

    fn thinned(&self) -> Self {
        let thin = |values: &[f64]| values.iter().copied().step_by(2).collect();
        Self { length: self.length, speed: thin(&self.speed), stress: thin(&self.stress) }
    }

    /// The speed at so many evenly spaced x for each interval.
    ///
    /// A kink in the growth law is one in the speed's slope, which a cubic would round off. The stress is smooth, so g
    /// is known between the samples. Its integral is taken out of the speed, and only the rest is interpolated.
    fn speeds_between(&self, pulse: &Pulse, each: usize) -> Vec<f64> {
        let last = each * (self.speed.len() - 1);
        let step = 1.0 / last as f64;
        let integrand = |x: f64| 2.0 * self.length * x * pulse.rate(self, x);
        let mut values =
            Vec::from_iter([0.0].into_iter().chain((0..=last).map(|node| integrand(node as f64 * step))));
        // The rule needs one more value at each end. The integrand is odd in x.
        values[0] = -values[2];
        values.push(3.0 * (values[last + 1] - values[last]) + values[last - 1]);
        let mut integral = vec![0.0; last + 1];
        for (node, near) in values.windows(4).enumerate() {
            integral[node + 1] =
                integral[node] + step / 24.0 * (13.0 * (near[1] + near[2]) - near[0] - near[3]);
        }
        let sampled = self.speed.iter().zip(integral.iter().step_by(each));
        let rest = Vec::from_iter(sampled.map(|(speed, integral)| speed - integral));
        integral
            .iter()
            .enumerate()
            .map(|(node, integral)| integral + cubic(&rest, node as f64 * step))
            .collect()
    }

    /// The x of an arc length.
    fn grade(&self, s: f64) -> f64 {
        (s / self.length).sqrt()
    }
}

/// The cubic through the four nearest of some values that are evenly spaced from x = 0 to 1.
#[inline]
fn cubic(values: &[f64], x: f64) -> f64 {
    let position = x * (values.len() - 1) as f64;
    let first = (position as usize).saturating_sub(1).min(values.len() - 4);
    let x = position - first as f64;
    let near = &values[first..first + 4];
    let outer = (x - 1.0) * (x - 2.0) * (x * near[3] - (x - 3.0) * near[0]);
    outer / 6.0 + 0.5 * x * (x - 3.0) * ((x - 2.0) * near[1] - (x - 1.0) * near[2])
}

/// The end of a piece.
#[derive(Clone, Copy)]
struct Node {
    s: f64,
    speed: f64,
    /// ∫ ds/u from the base, over the pieces without a stagnation point. It rises in the direction of the flow.
    clock: f64,
    /// The mean speed on the piece above, over that of a linear one.
    bulge: f64,
}

/// A speed that is linear on each piece, where paths are exponentials (Pollock's method), and corrected for its
/// curvature by Simpson's rule.
struct Flow {
    samples: Samples,
    nodes: Vec<Node>,
    /// The pieces that no path crosses, because the speed is zero on them or at an end.
    barriers: Vec<usize>,
}

impl Flow {
    fn new(samples: Samples, pulse: &Pulse) -> Self {
        let speeds = samples.speeds_between(pulse, 2 * PIECES_PER_INTERVAL);
        let pieces = speeds.len() / 2;
        let mut nodes = Vec::with_capacity(pieces + 1);
        let mut barriers = Vec::new();
        let mut low = Node { s: 0.0, speed: 0.0, clock: 0.0, bulge: 1.0 };
        for piece in 0..pieces {
            let x = (piece + 1) as f64 / pieces as f64;
            let mut high =
                Node { s: samples.length * x * x, speed: speeds[2 * piece + 2], bulge: 1.0, ..low };
            if low.speed * high.speed > 0.0 {
                // Simpson's rule in x, where ds is in proportion to x.
                let middle = piece as f64 + 0.5;
                let ends = ((middle - 0.5) * low.speed + (middle + 0.5) * high.speed) / middle;
                let mean = (ends + 4.0 * speeds[2 * piece + 1]) / 6.0;
                low.bulge = (2.0 * mean / (low.speed + high.speed)).clamp(0.5, 2.0);
                high.clock += linear_travel_time(high.s - low.s, low.speed, high.speed) / low.bulge;
            } else {
                barriers.push(piece);
            }
            nodes.push(low);
            low = high;
        }
        nodes.push(low);
        Self { samples, nodes, barriers }
    }

    /// Where the cells at `s` were a time `t` ago. Above the top the flow goes on at the speed that it has there. A
    /// path nears a stagnation point for ever, and never crosses it.
    fn origin(&self, s: f64, t: f64) -> f64 {
        let top = self.nodes.len() - 1;
        let piece = ((self.samples.grade(s) * top as f64) as usize).min(top - 1);
        let speed = self.speed_on(piece, s);
        let is_outward = speed > 0.0;
        let entry = if is_outward { piece } else { piece + 1 };
        let node = self.nodes[entry];
        if node.speed * speed <= 0.0 {
            return self.drift_back(piece, s, t);
        }
        let on_piece = linear_travel_time(s - node.s, node.speed, speed) / self.nodes[piece].bulge;
        if t <= on_piece {
            return self.drift_back(piece, s, t);
        }

        // The first node that the cells have passed since the pulse lies between the entry and the next barrier.
        let clock = node.clock - (t - on_piece);
        let barriers_below = self.barriers.partition_point(|barrier| *barrier < entry);
        let first = if is_outward {
            let source = self.barriers[barriers_below - 1] + 1;
            source + self.nodes[source..entry].partition_point(|node| node.clock < clock)
        } else {
            let source = self.barriers.get(barriers_below).copied().unwrap_or(top);
            entry + self.nodes[entry + 1..=source].partition_point(|node| node.clock >= clock)
        };
        let node = self.nodes[first];
        let left = node.clock - clock;
        match is_outward {
            true => self.drift_back(first - 1, node.s, left),
            false if first == top => node.s - node.speed * left,
            false => self.drift_back(first, node.s, left),
        }
    }

    fn slope_on(&self, piece: usize) -> f64 {
        let [low, high] = [self.nodes[piece], self.nodes[piece + 1]];
        (high.speed - low.speed) / (high.s - low.s)
    }

    fn speed_on(&self, piece: usize, s: f64) -> f64 {
        self.nodes[piece].speed + self.slope_on(piece) * (s - self.nodes[piece].s)
    }

    /// The same as [`Flow::origin`], for a path that stays on one piece.
    fn drift_back(&self, piece: usize, s: f64, t: f64) -> f64 {
        let speed = self.speed_on(piece, s);
        let slope = self.slope_on(piece);
        let t = t * self.nodes[piece].bulge;
        if speed == 0.0 || slope == 0.0 { s - speed * t } else { s + speed * (-slope * t).exp_m1() / slope }
    }
}

/// ∫ ds/u over a signed distance, along which u goes linearly between two speeds of one sign.
fn linear_travel_time(distance: f64, from: f64, to: f64) -> f64 {
    let rise = (to - from) / from;
    distance / from * if rise == 0.0 { 1.0 } else { rise.ln_1p() / rise }
}
