//! Finds the rightmost zeros of the determinant, until the winding number says that none is missing.
//!
//! The search works in μ = ρ/(σ + ρ), and keeps one root of each complex pair.

use num_complex::Complex64;

use super::contour::{Contour, Reading, Sample};
use super::determinant::{Determinant, ratio, scale_of};
use super::precedent::Precedent;
use crate::backend::records::Wide;
use crate::model::Status;

/// No eigenvalue is reported to the left of this share of -ρ, where they crowd together.
pub const LEFTMOST_SHARE: f64 = 0.9;
const MOST_SAMPLES: usize = 600;
const MOST_HALVINGS: usize = 24;
const MOST_ITERATIONS: usize = 16;
const MOST_ROOTS: usize = 200;
/// Roots pile up beyond this μ.
const LARGEST_MU: f64 = 100.0;
/// About the distance between neighbouring real eigenvalues, as a share of ρ.
const ROOT_SPACING: f64 = 0.03;
/// The contour passes a root at this share of its distance from 0 or from -ρ, and this share of ρ more near 0.
const CLEARANCE: f64 = 0.1;
const LEAST_CLEARANCE: f64 = 0.001;
/// The distances from the line, as shares of ρ, around which missing roots are estimated in turn.
const FOCUSES: [f64; 8] = [0.1, 0.02, 0.5, 5.0, 0.1, 0.01, 1.0, 100.0];

struct RootFinder<'a> {
    determinant: &'a Determinant<'a>,
    /// How closely σ is wanted, relative to max(1, |σ|).
    precision: f64,
    roots: Vec<Complex64>,
}

/// The roots that a search has found, and the proof that none further right is missing.
pub struct Counted {
    /// At least so many of the rightmost eigenvalues and all unstable ones, with any others met close behind.
    pub rightmost: Vec<Complex64>,
    pub precedent: Precedent,
}

/// What a search starts from.
#[derive(Default)]
pub struct Hints {
    /// Roots of this very determinant.
    pub known: Vec<Complex64>,
    pub guesses: Vec<Complex64>,
    /// Where the samples of a similar contour lay.
    pub places: Vec<f64>,
}

/// Finds at least `count` eigenvalues. See "Stability" in docs/methods.md.
pub async fn rightmost(
    determinant: &Determinant<'_>,
    count: usize,
    tol: f64,
    hints: &Hints,
) -> Result<Counted, Status> {
    let rho = determinant.rho;
    let roots = hints.known.iter().map(|root| rho / (rho + root)).collect();
    let mut finder = RootFinder { determinant, precision: 0.1 * tol, roots };
    // Every root to the right of this is known, after the first round.
    let mut edge = 0.0;
    let mut stride = ROOT_SPACING * rho;
    for guess in &hints.guesses {
        finder.search(rho / (rho + guess)).await;
    }
    for round in 0..4 * count + 8 {
        // The slowest relaxation is usually real, and close to the edge.
        if round > 0 || finder.roots.is_empty() {
            finder.search(Complex64::from(rho / (rho + edge))).await;
        }
        let wanted = finder.eigenvalues().get(count - 1).map_or(edge - stride, |root| root.re).min(0.0);
        let margin = (CLEARANCE * wanted.abs() + LEAST_CLEARANCE * rho).min(CLEARANCE * (rho + wanted).abs());
        let next_edge = (wanted - margin).max(0.5 * (edge - rho));
        let scale = 1.5 * next_edge.abs().min(0.1 * rho);
        let places = if round == 0 { &hints.places[..] } else { &[] };
        let mut contour = Contour::along(determinant, next_edge, scale, places).await;
        let Some(reading) = finder.complete(&mut contour).await else { break };
        edge = next_edge;
        let mut found = finder.eigenvalues();
        if found.iter().filter(|root| root.re > edge).count() >= count {
            let precedent = Precedent::new(&found, reading, contour.places());
            found.retain(|root| root.re > edge - ROOT_SPACING * rho);
            return Ok(Counted { rightmost: found, precedent });
        }
        stride *= 2.0;
    }
    // A fast inflow can sweep every disturbance out of a short crypt.
    let leftmost = -LEFTMOST_SHARE * rho;
    let is_empty = edge < leftmost && finder.eigenvalues().iter().all(|root| root.re < leftmost);
    Err(if is_empty { Status::StableWithoutRoots } else { Status::RootsUnresolved })
}

impl RootFinder<'_> {
    fn sigma(&self, mu: Complex64) -> Complex64 {
        let sigma = self.determinant.rho * (mu.inv() - 1.0);
        Complex64::new(sigma.re, sigma.im.abs())
    }

    fn eigenvalues(&self) -> Vec<Complex64> {
        let mut all: Vec<Complex64> = self.roots.iter().map(|root| self.sigma(*root)).collect();
        all.sort_by(|a, b| b.re.total_cmp(&a.re));
        all
    }

    /// Finds every root inside the contour.
    async fn complete(&mut self, contour: &mut Contour<'_>) -> Option<Reading> {
        let rho = self.determinant.rho;
        let mut focuses = FOCUSES.iter().enumerate().peekable();
        let mut halvings = 0;
        while contour.sample_count() < MOST_SAMPLES && halvings < MOST_HALVINGS {
            let reading = contour.read(&self.roots)?;
            if !reading.rough.is_empty() {
                // A root close to the line is quicker to find and divide out than to resolve.
                let dip = reading.sharpest_dip().filter(|_| halvings >= 2);
                let is_found = if let Some(dip) = dip { self.search(dip).await.is_some() } else { false };
                if !is_found {
                    contour.halve(&reading.rough).await;
                }
                halvings += 1;
            } else if reading.missing <= 0 {
                return (reading.missing == 0).then_some(reading);
            } else {
                let &(turn, focus) = focuses.peek()?;
                let mut has_gained = false;
                for estimate in contour.estimate_missing(&reading, focus * rho) {
                    has_gained |= self
                        .search(rho / (estimate + rho))
                        .await
                        .is_some_and(|root| self.sigma(root).re > contour.edge());
                }
                if !has_gained {
                    focuses.next();
                    if turn % 4 == 3 {
                        contour.halve(&(0..contour.sample_count() - 1).collect::<Vec<_>>()).await;
                    }
                }
            }
        }
        None
    }

    /// Looks for one more root, and keeps it.
    ///
    /// The determinant of a long crypt grows exponentially, which would mislead Newton's method. So its
    /// logarithmic derivative is fitted by 1/(μ - root) plus a constant, through the last two iterates.
    async fn search(&mut self, mut mu: Complex64) -> Option<Complex64> {
        let mut last: Option<(Complex64, Complex64)> = None;
        for _ in 0..MOST_ITERATIONS {
            // A change of μ by `unit` changes σ by max(1, |σ|).
            let unit = self.sigma(mu).norm().max(1.0) * mu.norm_sqr() / self.determinant.rho;
            let spacing = -3.0 * self.precision * unit;
            let [here, beside] = [mu, mu + spacing].map(|mu| Sample::at(self.determinant, mu));
            let ratio = (beside.await.deflated(&self.roots).logarithm
                - here.await.deflated(&self.roots).logarithm)
                .exp();
            let mut derivative = (ratio - 1.0) / spacing;
            if mu.im == 0.0 {
                derivative.im = 0.0;
            }
            let newton = if ratio.re.is_infinite() { Complex64::ZERO } else { derivative.inv() };
            let distance = match last {
                Some((old_mu, old_derivative)) if newton.norm() > spacing.abs() => {
                    let half = 0.5 * (old_mu - mu);
                    let spread = (half * half - 2.0 * half / (old_derivative - derivative)).sqrt();
                    let background = |distance: Complex64| (derivative - distance.inv()).norm_sqr();
                    if background(spread - half) < background(-spread - half) {
                        spread - half
                    } else {
                        -spread - half
                    }
                }
                _ => newton,
            };
            let is_close = newton.norm() <= self.precision * unit
                || (last.is_some()
                    && distance.norm() <= 10.0 * self.precision * unit
                    && (distance * derivative - 1.0).norm() < 0.1);
            last = Some((mu, derivative));
            mu -= distance * (0.3 * (mu.norm() + 0.2) / distance.norm()).min(1.0);
            // The determinant is defined only for Re μ > 0, and roots pile up where μ is large.
            if !(mu.re > 0.0 && mu.norm() < LARGEST_MU && self.roots.len() < MOST_ROOTS) {
                return None;
            }
            if mu.im.abs() <= 2.0 * self.precision * unit {
                mu.im = 0.0;
            }
            if is_close {
                // Dividing by a root that is not exact leaves a false one beside it.
                let is_known = |root: &Complex64| {
                    (root - mu).norm().min((root.conj() - mu).norm()) < 3.0 * self.precision * unit
                };
                if self.roots.iter().any(is_known) {
                    return None;
                }
                self.roots.push(mu);
                return Some(mu);
            }
        }
        None
    }
}

/// One secant step from a guess at a root.
#[derive(Clone, Copy)]
pub struct Secant {
    guess: Complex64,
    spacing: f64,
}

/// A root, and how far it moved when it was last improved.
#[derive(Clone, Copy)]
pub struct Improved {
    pub root: Complex64,
    pub change: f64,
}

impl Secant {
    pub fn new(guess: Complex64, tol: f64) -> Self {
        Self { guess, spacing: 0.2 * tol * scale_of(guess) }
    }

    /// Where it needs the determinant.
    pub fn sigmas(self) -> [Complex64; 2] {
        [self.guess - self.spacing, self.guess + self.spacing]
    }

    pub fn improved(self, [below, above]: [Wide; 2]) -> Improved {
        let ratio = ratio(above, below);
        let step = self.spacing * (1.0 + ratio) / (1.0 - ratio);
        let step = if self.guess.im == 0.0 { Complex64::from(step.re) } else { step };
        let root = Complex64::new(self.guess.re + step.re, (self.guess.im + step.im).abs());
        Improved { root, change: step.norm_sqr().sqrt() }
    }

    pub async fn on(self, determinant: &Determinant<'_>) -> Improved {
        let [below, above] = self.sigmas().map(|sigma| determinant.at(sigma, true));
        self.improved([below.await, above.await])
    }
}
