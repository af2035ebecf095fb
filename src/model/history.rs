//! The material history of a steady crypt: how far each cell has grown, and where it goes.
//!
//! With outward flow everywhere and g0 the growth rate at the base, a cell keeps its label S0 while
//! S0(s, t) = S0(s, 0)·exp(−g0·t) and γ(s, t) = γ(s, 0)·exp(g0·t). Everything here follows from that.

use super::{Kind, Table};
use crate::{Error, Result};

/// The most rows that a table of paths may have.
const MAX_PATH_ROWS: usize = 10_000_000;

/// The closed forms for the material of one steady crypt, read from its profile.
///
/// Values between the samples of the profile are interpolated by cubics, so ask for a few hundred.
///
/// ```
/// use cryptrod::{Backend, Engine, History, Job, Point, Task};
///
/// let mut task = Task::new(Job::Homeostasis);
/// task.profile_samples = 400;
/// let states = Engine::open(Backend::Reference)?.solve(&task, &[Point::defaults(Job::Homeostasis)])?;
/// let history = History::new(states[0][0].profile.as_ref().expect("the paper's crypt has a state"))?;
/// assert!(history.transit_time(0.1) > history.transit_time(1.0));
/// # Ok::<(), cryptrod::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct History {
    g_base: f64,
    s: Vec<f64>,
    x: Vec<f64>,
    y: Vec<f64>,
    ln_gamma: Vec<f64>,
    /// ln(S0/s) at t = 0, which is smooth down to the base.
    ln_crowding: Vec<f64>,
}

impl History {
    /// Reads a homeostasis profile.
    ///
    /// # Errors
    /// If the table is no such profile, or if the flow has a stagnation point, where the closed forms fail.
    pub fn new(profile: &Table) -> Result<Self> {
        let column = |name: &str| {
            profile.values(name).filter(|values| values.len() == profile.rows()).ok_or_else(|| {
                Error::Input(format!(
                    "the material history needs a homeostasis profile, but this table has no column `{name}`"
                ))
            })
        };
        let s = column("s")?;
        let velocity = column("velocity")?;
        let gamma = column("gamma")?;
        let s0 = column("s0")?;
        if s.len() < 5 || s[0] != 0.0 || !s.is_sorted_by(|a, b| a < b) {
            return Err(Error::Input(
                "the material history needs at least 5 samples, with s rising from 0; ask for more".into(),
            ));
        }
        let g_base = column("g")?[0];
        let inflow = (1..s.len()).find(|i| velocity[*i] <= 0.0);
        if inflow.is_some() || g_base <= 0.0 || gamma.iter().any(|gamma| gamma.is_nan()) {
            let place = match inflow {
                Some(i) if i > 1 && g_base > 0.0 => {
                    let share = velocity[i - 1] / (velocity[i - 1] - velocity[i]);
                    format!("has a stagnation point near s = {:.3}", s[i - 1] + share * (s[i] - s[i - 1]))
                }
                _ if g_base <= 0.0 => "runs into the base, which is a stagnation point".into(),
                _ => "has a stagnation point".into(),
            };
            return Err(Error::Failed(format!(
                "the flow {place}, so the closed forms for the material history do not hold: they need cells to \
                 move outward everywhere, as they do in a longer crypt or with weaker feedback"
            )));
        }
        let mut ln_crowding: Vec<f64> = s0.iter().zip(s).map(|(s0, s)| (s0 / s).ln()).collect();
        ln_crowding[0] = cubic(&s[1..], &ln_crowding[1..], 0.0);
        let ln_gamma = gamma.iter().map(|gamma| gamma.ln()).collect();
        Ok(Self {
            g_base,
            s: s.to_vec(),
            x: column("x")?.to_vec(),
            y: column("y")?.to_vec(),
            ln_gamma,
            ln_crowding,
        })
    }

    /// The length l of the half crypt.
    pub fn length(&self) -> f64 {
        self.s[self.s.len() - 1]
    }

    /// γ(s, t), the growth so far of the material at `s`. NaN outside the crypt.
    pub fn gamma(&self, s: f64, t: f64) -> f64 {
        (self.read(&self.ln_gamma, s) + self.g_base * t).exp()
    }

    /// S0(s, t), the arc length before growth of the material at `s`. NaN outside the crypt.
    pub fn s0(&self, s: f64, t: f64) -> f64 {
        s * (self.read(&self.ln_crowding, s) - self.g_base * t).exp()
    }

    /// L_μ(t), the share of the material of time 0 whose descendants are still in the crypt.
    pub fn remaining(&self, t: f64) -> f64 {
        (-self.g_base * t).exp()
    }

    /// How long a cell at `s` takes to reach the top. Infinite at the base, and NaN outside the crypt.
    pub fn transit_time(&self, s: f64) -> f64 {
        if s == self.length() { 0.0 } else { -(s.ln() + self.read(&self.ln_crowding, s)) / self.g_base }
    }

    /// Where the cell that was at `start` is a time `t` later. NaN once it has been shed.
    pub fn position(&self, start: f64, t: f64) -> f64 {
        let left = self.transit_time(start) - t;
        if left.is_nan() || left < 0.0 {
            return f64::NAN;
        }
        if t == 0.0 || start == 0.0 {
            return start;
        }
        let mut low = if t > 0.0 { start } else { 0.0 };
        let mut high = self.length();
        for _ in 0..60 {
            let middle = 0.5 * (low + high);
            *(if self.transit_time(middle) > left { &mut low } else { &mut high }) = middle;
        }
        high
    }

    /// The paths of cells from each of `starts` to the top, at `samples` evenly spaced times each. The columns
    /// are `cell`, `t`, `s`, `x` and `y`, and a cell's last `t` is its transit time.
    ///
    /// # Errors
    /// If a start is outside the crypt or at the base, where a cell stays for ever.
    pub fn paths(&self, starts: &[f64], samples: usize) -> Result<Table> {
        if samples < 2 || samples.saturating_mul(starts.len()) > MAX_PATH_ROWS {
            return Err(Error::Input(format!(
                "a path needs at least 2 samples, and all paths together at most {MAX_PATH_ROWS}"
            )));
        }
        let mut rows = Vec::new();
        for (cell, &start) in starts.iter().enumerate() {
            let transit = self.transit_time(start);
            if !transit.is_finite() {
                return Err(Error::Input(format!(
                    "a cell starts at s = {start}, but must start above the base and no further than the top, at {}",
                    self.length()
                )));
            }
            for sample in 0..samples {
                let t = transit * (sample as f64 / (samples - 1) as f64);
                let s = if t == transit { self.length() } else { self.position(start, t) };
                rows.push([cell as f64, t, s, self.read(&self.x, s), self.read(&self.y, s)]);
            }
        }
        let mut table = Table::from_rows(&["cell", "t", "s", "x", "y"], &rows);
        table.columns[0].kind = Kind::Count;
        Ok(table)
    }

    fn read(&self, values: &[f64], s: f64) -> f64 {
        if (0.0..=self.length()).contains(&s) { cubic(&self.s, values, s) } else { f64::NAN }
    }
}

/// The columns `gamma` and `s0` at t = 0, from w and u at places `s` that rise from 0 to l. The error is of
/// fourth order in their spacing, which need not be even.
///
/// With a stagnation point both are NaN throughout, since they are scaled by what reaches the top.
pub(crate) fn material_columns(s: &[f64], w: &[f64], u: &[f64], g_base: f64) -> [Vec<f64>; 2] {
    if s.len() < 2 || g_base <= 0.0 || u[1..].iter().any(|u| *u <= 0.0) {
        return [vec![f64::NAN; s.len()], vec![f64::NAN; s.len()]];
    }
    // (ln S0)′ = g0/u. Its pole at the base is that of ln s, so what is integrated is (ln S0/s)′.
    let slope: Vec<f64> = (1..s.len()).map(|i| g_base / u[i] - 1.0 / s[i]).collect();
    let mut ln_crowding = vec![-s[s.len() - 1].ln(); s.len()];
    for i in (0..s.len() - 1).rev() {
        let simpson = [(0.0, 1.0), (0.5, 4.0), (1.0, 1.0)]
            .map(|(share, weight)| weight / 6.0 * cubic(&s[1..], &slope, s[i] + share * (s[i + 1] - s[i])));
        ln_crowding[i] = ln_crowding[i + 1] - (s[i + 1] - s[i]) * simpson.iter().sum::<f64>();
    }
    // γ = w/(g0·S0), and at the base w/(g0·s) tends to 1/α = w/u.
    let density: Vec<f64> = (1..s.len()).map(|i| w[i] / u[i]).collect();
    let spread = |i: usize| if i == 0 { cubic(&s[1..], &density, 0.0) } else { w[i] / (g_base * s[i]) };
    [
        (0..s.len()).map(|i| spread(i) * (-ln_crowding[i]).exp()).collect(),
        (0..s.len()).map(|i| s[i] * ln_crowding[i].exp()).collect(),
    ]
}

/// The polynomial through the four samples around `at`, or through all if there are fewer.
pub(crate) fn cubic(places: &[f64], values: &[f64], at: f64) -> f64 {
    let first =
        places.partition_point(|place| *place < at).saturating_sub(2).min(places.len().saturating_sub(4));
    let near = first..places.len().min(first + 4);
    let weight = |i: usize| -> f64 {
        near.clone().filter(|j| *j != i).map(|j| (at - places[j]) / (places[i] - places[j])).product()
    };
    near.clone().map(|i| weight(i) * values[i]).sum()
}
