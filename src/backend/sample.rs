//! Small made-up inputs that reach every branch of each kernel, for checks and benchmarks.

use super::cpu::Cpu;
use super::{Device, Group, Header, Kernel, Launch, Quad};
use crate::Result;
use crate::model::{GrowthModel, Job, MAX_USER_PARAMETERS, Point, Precision};

const SIZE: usize = 8;

/// One member's input.
pub(crate) struct Problem {
    pub launch: Launch,
    pub header: Header,
    pub body: Vec<Quad>,
}

impl Problem {
    /// A problem for `kernel`, with these values for a typed law's own parameters.
    pub fn new(
        kernel: Kernel,
        precision: Precision,
        growth: &GrowthModel,
        user: [f64; MAX_USER_PARAMETERS],
    ) -> Self {
        let crypt = Point { k: 100.0, l: 1.2, user, ..Point::defaults(Job::Homeostasis) };
        let h = crypt.l / SIZE as f64;
        // Not a solution: the stress crosses the threshold, and the flow turns round half way up.
        let rod = |flow: &dyn Fn(f64) -> Quad| -> Vec<Quad> {
            let theta = |at: f64| 0.8 * (at * std::f64::consts::PI / SIZE as f64).sin();
            let segment = |index: usize| {
                let at = index as f64;
                let stages = [0.07, 0.33, 0.67, 0.93].map(|stage| at + stage);
                [
                    [theta(at), 2.0 - 0.5 * at, -5.0, 0.1 * at],
                    flow(at),
                    stages.map(theta),
                    stages.map(|at| 0.3 * at - 5.0),
                ]
            };
            (0..=SIZE).flat_map(segment).take(4 * SIZE + 2).collect()
        };
        let steady = || rod(&|at| [0.01 * at * (3.5 - at), 1e-3, 1e-3, h]);
        let (steps, header, body) = match kernel {
            Kernel::Growth => {
                let line = Point { k: 100.0, phi: 2.0, user, ..Point::defaults(Job::Growth) };
                (32, Header::new(growth, &line, [2.0, 0.5, 0.0, 0.0]), vec![[0.25 / SIZE as f64; 4]; SIZE])
            }
            Kernel::Shoot => (
                2,
                Header::with_neighbour(growth, &crypt, &Point { k: 110.0, ..crypt }, [0.1, 0.0, 0.0, 0.0]),
                steady(),
            ),
            Kernel::Stages => (1, Header::new(growth, &crypt, [0.0; 4]), steady()),
            Kernel::Determinant => {
                let stages = Self::new(Kernel::Stages, Precision::F64, growth, user);
                let coefficients =
                    stages.solved(&mut *Cpu::best().device(growth)).expect("the CPU cannot fail");
                (1, Header::new(growth, &crypt, [0.5, 2.0, 0.0, 0.0]), coefficients)
            }
            Kernel::Growing => {
                let mut body = rod(&|at| [h * at, 0.1, 0.05, h]);
                body.extend([[1.0; 4], [-0.05; 4], [-0.02; 4]].repeat(SIZE));
                (1, Header::new(growth, &crypt, [0.01, 0.0, 0.0, 0.0]), body)
            }
        };
        Self { launch: Launch { kernel, precision, size: SIZE, steps }, header, body }
    }

    pub fn group(&self, copies: usize) -> Group {
        let mut group = Group::new(self.launch, copies);
        (0..copies).for_each(|_| group.push(&self.header, &self.body));
        group
    }

    /// Runs this many copies, in groups as full as they can be.
    pub fn run(&self, device: &mut dyn Device, copies: usize) -> Result<Vec<Group>> {
        let lanes = device.lanes(self.launch.precision);
        let mut groups: Vec<Group> =
            (0..copies).step_by(lanes).map(|first| self.group(lanes.min(copies - first))).collect();
        device.run(&mut Vec::from_iter(&mut groups))?;
        Ok(groups)
    }

    pub fn solved(&self, device: &mut dyn Device) -> Result<Vec<Quad>> {
        Ok(self.run(device, 1)?[0].output(0))
    }
}

/// The largest difference between two outputs, relative to each quad's size. A law may give NaN in both.
pub(crate) fn difference(found: &[Quad], expected: &[Quad]) -> f64 {
    let of_quad = |(found, expected): (&Quad, &Quad)| {
        let scale = expected.iter().fold(1.0, |scale, value| value.abs().max(scale));
        let gap = |(found, expected): (&f64, &f64)| match (found.is_finite(), expected.is_finite()) {
            (true, true) => (found - expected).abs() / scale,
            (false, true) => f64::INFINITY,
            (_, false) => 0.0,
        };
        found.iter().zip(expected).map(gap).fold(0.0, f64::max)
    };
    found.iter().zip(expected).map(of_quad).fold(0.0, f64::max)
}
