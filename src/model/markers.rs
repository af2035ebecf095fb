//! Where the cells came from, read off markers that move with them. A mesh would round off the kink that this map has at
//! each sharp edge of a clone. Here a marker sits on each edge, and no interpolation reaches across it.

/// Each stretch between two edges gets at least this share of the markers, since a small clone may grow large.
const LEAST_SHARE: f64 = 0.08;
/// A cubic needs so many.
const STENCIL: usize = 4;

/// Every place is a share s/l of the length. A marker that has passed the top goes on at the speed there.
pub(crate) struct Markers {
    /// Where each marker started, ascending.
    starts: Vec<f64>,
    /// The markers on the base, on the edges and on the top.
    breaks: Vec<usize>,
    /// The cells that started above this have left.
    last_kept: f64,
}

impl Markers {
    /// About `count` markers, for a rod with its edges at these places.
    pub fn new(count: usize, edges: impl Iterator<Item = f64>) -> Self {
        let mut ends = Vec::from_iter(edges.filter(|edge| *edge > 0.0 && *edge < 1.0).chain([1.0]));
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let mut markers = Self { starts: vec![0.0], breaks: vec![0], last_kept: 1.0 };
        for end in ends {
            // They are even in the root of s, and so crowd at the base, from which the flow spreads.
            let from = markers.starts[markers.starts.len() - 1].sqrt();
            let to = end.sqrt();
            let own = ((count as f64 * (to - from).max(LEAST_SHARE)) as usize).max(STENCIL);
            markers
                .starts
                .extend((1..own).map(|index| (from + (to - from) * index as f64 / own as f64).powi(2)));
            markers.breaks.push(markers.starts.len());
            markers.starts.push(end);
        }
        markers
    }

    pub fn starts(&self) -> &[f64] {
        &self.starts
    }

    /// Notes which cells have left, now that the markers are at these `places`. Call it after every step.
    pub fn note_loss(&mut self, places: &[f64]) {
        self.last_kept = self.last_kept.min(self.interpolate(places, 1.0));
    }

    /// Where the cells at `share` started. It is 1 for those that have come in at the top.
    pub fn start_of(&self, places: &[f64], share: f64) -> f64 {
        let start = self.interpolate(places, share);
        if start > self.last_kept + 1e-9 { 1.0 } else { start }
    }

    fn interpolate(&self, places: &[f64], share: f64) -> f64 {
        let above = places.partition_point(|place| *place < share).max(1);
        if above == places.len() {
            return 1.0;
        }
        let stretch = self.breaks.partition_point(|index| *index < above);
        let first = above
            .saturating_sub(STENCIL / 2)
            .clamp(self.breaks[stretch - 1], self.breaks[stretch] + 1 - STENCIL);
        let near = first..first + STENCIL;
        let term = |own: usize| {
            let others = near.clone().filter(|other| *other != own);
            let weight: f64 =
                others.map(|other| (share - places[other]) / (places[own] - places[other])).product();
            weight * self.starts[own]
        };
        // Markers that the flow has pressed together give no cubic, and the two neighbours bound the answer anyway.
        near.clone().map(term).sum::<f64>().max(self.starts[above - 1]).min(self.starts[above])
    }
}
