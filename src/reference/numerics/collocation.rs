//! First-order boundary value problems on Lobatto spectral elements.
//!
//! Most fields are *integrated*: z′ = slope − ∂(stored)/∂t, in integral form over each element (Lobatto IIIA).
//! Others may be *carried* by a flow: factor·speed·z′ = slope − ∂(stored)/∂t, collocated at every node.
//! A node between two elements takes z′ from the one upstream, so nothing special happens where the
//! speed is zero. What flows in at the top is zero.

use std::array::from_fn;

use super::budget;
use super::dual::Dual;
use super::mesh::Fields;
use super::staircase::{Scalar, Staircase, column};
use crate::model::Status;

/// An end condition.
#[derive(Clone, Copy, Debug)]
pub enum Condition {
    /// A field and its value.
    Base(usize, f64),
    Top(usize, f64),
    /// That [`Problem::top_relation`] is zero.
    TopRelation,
}

/// A node, as seen from one element.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub element: usize,
    pub node: usize,
    pub position: f64,
    /// That of the element.
    pub middle: f64,
    /// Whether gradients will be used. If not, costly parts of them may be left out.
    pub linearised: bool,
}

/// The terms of the equations at one site.
#[derive(Clone, Copy, Debug)]
pub struct Terms<const N: usize> {
    pub slope: [Dual<N>; N],
    pub stored: [Dual<N>; N],
    pub speed: Dual<N>,
}

impl<const N: usize> Terms<N> {
    /// The terms of z′ = slope.
    pub fn plain(slope: [Dual<N>; N]) -> Self {
        Self { slope, stored: [Dual::ZERO; N], speed: Dual::ZERO }
    }
}

/// A boundary value problem in `N` fields.
pub trait Problem<const N: usize> {
    /// One for each integrated field.
    fn conditions(&self) -> Vec<Condition>;

    /// Each carried field, with the factor on its speed.
    fn carried(&self) -> Vec<(usize, f64)> {
        Vec::new()
    }

    fn top_relation(&self, _z: [Dual<N>; N]) -> Result<Dual<N>, Status> {
        Ok(Dual::ZERO)
    }

    fn terms(&self, site: Site, z: [Dual<N>; N]) -> Result<Terms<N>, Status>;
}

/// A problem evaluated on some fields. Equations are numbered like the unknowns, with the end
/// conditions in the places of the integrated fields at the base.
pub struct Collocation<'a, const N: usize> {
    fields: &'a Fields<N>,
    pub conditions: Vec<Condition>,
    integrated: Vec<usize>,
    carried: Vec<(usize, f64)>,
    top_relation: Dual<N>,
    /// For each element in turn, the terms at all its nodes.
    terms: Vec<Terms<N>>,
}

impl<'a, const N: usize> Collocation<'a, N> {
    pub fn new(problem: &impl Problem<N>, fields: &'a Fields<N>, linearised: bool) -> Result<Self, Status> {
        let mesh = &fields.mesh;
        let degree = fields.mesh.rule.degree;
        budget::spend(N * fields.values.len())?;
        let mut terms = Vec::with_capacity(mesh.elements() * (degree + 1));
        for element in 0..mesh.elements() {
            for j in 0..=degree {
                let site = Site {
                    element,
                    node: element * degree + j,
                    position: mesh.position(element, j),
                    middle: mesh.middle(element),
                    linearised,
                };
                terms.push(problem.terms(site, Dual::unknowns(&fields.values[site.node]))?);
            }
        }
        let carried = problem.carried();
        let integrated = (0..N).filter(|field| carried.iter().all(|(other, _)| other != field)).collect();
        let top_relation = problem.top_relation(Dual::unknowns(&fields.top()))?;
        Ok(Self { fields, conditions: problem.conditions(), integrated, carried, top_relation, terms })
    }

    fn terms_of(&self, element: usize) -> &[Terms<N>] {
        let nodes = self.fields.mesh.rule.degree + 1;
        &self.terms[element * nodes..][..nodes]
    }

    /// The nodes at which an element collocates the carried fields.
    fn carrying_nodes(&self, element: usize) -> std::ops::Range<usize> {
        let mesh = &self.fields.mesh;
        let terms = self.terms_of(element);
        let first = element == 0 || terms[0].speed.value < 0.0;
        let last = element + 1 == mesh.elements() || terms[mesh.rule.degree].speed.value >= 0.0;
        usize::from(!first)..mesh.rule.degree + usize::from(last)
    }

    /// The weight of node `k` in z′ at node `j`. Inflow at the top adds a jump down to zero, spread over the
    /// last node's share of the rod. Unlike a fixed value, this fades out smoothly as the inflow stops.
    fn derivative_weight(&self, element: usize, j: usize, k: usize) -> f64 {
        let mesh = &self.fields.mesh;
        let rule = self.fields.mesh.rule;
        let at_top = element + 1 == mesh.elements() && j == rule.degree && k == j;
        let inflow = at_top && self.terms_of(element)[j].speed.value < 0.0;
        (rule.derivative[j][k] - if inflow { rule.weights()[j].recip() } else { 0.0 }) / mesh.width(element)
    }

    fn derivative(&self, element: usize, j: usize, field: usize) -> f64 {
        let values = self.fields.mesh.within(&self.fields.values, element);
        values.iter().enumerate().map(|(k, z)| self.derivative_weight(element, j, k) * z[field]).sum()
    }

    /// What a source in the place of the slope adds to the right-hand side of each equation.
    fn gather(&self, source: impl Fn(usize, &Terms<N>) -> [f64; N]) -> Vec<[f64; N]> {
        let mesh = &self.fields.mesh;
        let mut sums = vec![[0.0; N]; self.fields.values.len()];
        let mut sources = Vec::new();
        for element in 0..mesh.elements() {
            let first = element * mesh.rule.degree;
            sources.clear();
            sources
                .extend(self.terms_of(element).iter().zip(first..).map(|(terms, node)| source(node, terms)));
            for j in 1..=mesh.rule.degree {
                let terms = mesh.rule.integral[j].iter().zip(&sources);
                let sum =
                    terms.fold([0.0; N], |sum, (weight, source)| from_fn(|i| sum[i] + weight * source[i]));
                sums[first + j] = sum.map(|sum| sum * mesh.width(element));
            }
            for &(field, _) in &self.carried {
                for j in self.carrying_nodes(element) {
                    sums[first + j][field] = sources[j][field];
                }
            }
        }
        sums
    }

    /// Right-hand side minus left-hand side, so that a solve with the factors gives Newton's update.
    pub fn residual(&self) -> Vec<[f64; N]> {
        let Fields { mesh, values } = self.fields;
        let mut residual = self.gather(|_, terms| from_fn(|field| terms.slope[field].value));
        for element in 0..mesh.elements() {
            let first = element * mesh.rule.degree;
            for node in first + 1..=first + mesh.rule.degree {
                for &field in &self.integrated {
                    residual[node][field] -= values[node][field] - values[first][field];
                }
            }
            for j in self.carrying_nodes(element) {
                let speed = self.terms_of(element)[j].speed.value;
                for &(field, factor) in &self.carried {
                    residual[first + j][field] -= factor * speed * self.derivative(element, j, field);
                }
            }
        }
        for (&slot, condition) in self.integrated.iter().zip(&self.conditions) {
            residual[0][slot] = match *condition {
                Condition::Base(field, value) => value - self.fields.base()[field],
                Condition::Top(field, value) => value - self.fields.top()[field],
                Condition::TopRelation => -self.top_relation.value,
            };
        }
        residual
    }

    /// B·v, where (A + σB)·v = 0 for a disturbance v·exp(σt).
    pub fn inertia(&self, v: &[[f64; N]]) -> Vec<[f64; N]> {
        let change =
            |stored: &Dual<N>, node: usize| stored.gradient.iter().zip(&v[node]).map(|(a, b)| a * b).sum();
        self.gather(|node, terms| from_fn(|field| change(&terms.stored[field], node)))
    }

    /// The factors of A + σB. With σ = 0 that is the Jacobian.
    pub fn factor<T: Scalar>(&self, sigma: T) -> Result<Staircase<T>, Status> {
        let mesh = &self.fields.mesh;
        let degree = mesh.rule.degree;
        budget::spend(N * N * self.fields.values.len())?;
        let at = |j, field| column(N, degree, j, field);
        let marching = self.conditions.iter().all(|condition| matches!(condition, Condition::Base(..)));
        let mut factors = Staircase::new(N, degree, mesh.elements(), marching);
        let mut couplings = Vec::new();
        for element in 0..mesh.elements() {
            let terms = self.terms_of(element);
            let last = element + 1 == mesh.elements();
            let equation = |j, field| (element * degree + j) * N + field;
            let coupling = |k: usize, field: usize, other: usize| {
                sigma.scale(terms[k].stored[field].gradient[other])
                    - T::from_real(terms[k].slope[field].gradient[other])
            };
            for (&slot, condition) in self.integrated.iter().zip(&self.conditions) {
                match *condition {
                    Condition::Base(field, _) if element == 0 => {
                        factors.add_row(slot)[at(0, field)] = T::one()
                    }
                    Condition::Top(field, _) if last => factors.add_row(slot)[at(degree, field)] = T::one(),
                    Condition::TopRelation if last => {
                        let row = factors.add_row(slot);
                        for (field, slope) in self.top_relation.gradient.iter().enumerate() {
                            row[at(degree, field)] = T::from_real(*slope);
                        }
                    }
                    _ => {}
                }
            }
            for &field in &self.integrated {
                couplings.clear();
                for k in 0..=degree {
                    let all = (0..N)
                        .map(|other| (k, at(k, other), coupling(k, field, other).scale(mesh.width(element))));
                    couplings.extend(all.filter(|(_, _, entry)| !entry.is_zero()));
                }
                for j in 1..=degree {
                    let row = factors.add_row(equation(j, field));
                    let weights = &mesh.rule.integral[j];
                    for &(k, column, entry) in &couplings {
                        row[column] = entry.scale(weights[k]);
                    }
                    row[at(j, field)] += T::one();
                    row[at(0, field)] -= T::one();
                }
            }
            for &(field, factor) in &self.carried {
                for j in self.carrying_nodes(element) {
                    let row = factors.add_row(equation(j, field));
                    let speed = terms[j].speed * factor;
                    let derivative = self.derivative(element, j, field);
                    for other in 0..N {
                        row[at(j, other)] =
                            coupling(j, field, other) + T::from_real(speed.gradient[other] * derivative);
                    }
                    for k in 0..=degree {
                        row[at(k, field)] +=
                            T::from_real(speed.value * self.derivative_weight(element, j, k));
                    }
                }
            }
            factors.close_block(last).ok_or(Status::NoConvergence)?;
        }
        Ok(factors)
    }
}

#[cfg(test)]
mod tests {
    use super::super::mesh::Mesh;
    use super::super::{add_scaled, largest};
    use super::*;

    /// y″ = −y with y = sin s, and a carried field q = sin 2s in a flow that turns at s = 1.
    struct Manufactured;

    impl Problem<3> for Manufactured {
        fn conditions(&self) -> Vec<Condition> {
            vec![Condition::Base(0, 0.0), Condition::Top(0, 1.0)]
        }

        fn carried(&self) -> Vec<(usize, f64)> {
            vec![(2, 1.0)]
        }

        fn terms(&self, site: Site, [y, slope, q]: [Dual<3>; 3]) -> Result<Terms<3>, Status> {
            let (s, speed) = (site.position, site.position * (1.0 - site.position));
            let source = 2.0 * speed * (2.0 * s).cos() + (2.0 * s).sin();
            Ok(Terms { speed: Dual::constant(speed), ..Terms::plain([slope, -y, -q + source]) })
        }
    }

    /// The largest errors of y′ at the edges and of q at the nodes.
    fn errors(degree: usize, elements: usize) -> [f64; 2] {
        let edges = (0..=elements).map(|i| std::f64::consts::FRAC_PI_2 * i as f64 / elements as f64);
        let mut fields = Fields::from_fn(Mesh::new(degree, edges.collect()), |_| [0.0; 3]);
        let system = Collocation::new(&Manufactured, &fields, true).unwrap();
        let update = system.factor(0.0).unwrap().solve(system.residual());
        add_scaled(&mut fields.values, 1.0, &update);
        [
            largest(fields.mesh.edges.iter().map(|s| fields.at(*s)[1] - s.cos())),
            largest(fields.mesh.positions().iter().map(|s| fields.at(*s)[2] - (2.0 * s).sin())),
        ]
    }

    #[test]
    fn integrated_fields_converge_at_twice_the_degree_and_carried_ones_at_the_degree() {
        for degree in [2, 3, 4] {
            let order = |field: usize, elements| {
                (errors(degree, elements)[field] / errors(degree, 4 * elements)[field]).log2() / 2.0
            };
            assert!((order(0, 2) - 2.0 * degree as f64).abs() < 0.2, "{}", order(0, 2));
            assert!(order(1, 16) > degree as f64 - 0.3, "{}", order(1, 16));
        }
    }
}
