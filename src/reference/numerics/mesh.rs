//! Meshes of spectral elements, and continuous functions on them.

use std::array::from_fn;

use super::largest;
use super::lobatto::Rule;
use super::search::zero;

/// Elements of one degree, from 0 upwards. Neighbours share the node between them.
#[derive(Clone, Debug)]
pub struct Mesh {
    pub rule: &'static Rule,
    pub edges: Vec<f64>,
}

impl Mesh {
    pub fn new(degree: usize, edges: Vec<f64>) -> Self {
        Self { rule: Rule::of_degree(degree), edges }
    }

    /// Elements no longer than `size(s)`, with an edge at each of the ascending `breaks`, the last of
    /// which is the end. Gives up beyond `most` elements.
    pub fn sized(degree: usize, breaks: &[f64], most: usize, size: impl Fn(f64) -> f64) -> Option<Self> {
        const PACES: usize = 4;
        let mut edges = vec![0.0];
        let mut start = 0.0;
        for &end in breaks {
            // Pace out the stretch in fractions of an element, and then share the paces evenly.
            let mut marks = vec![start];
            let mut here = start;
            let paces = loop {
                let pace = size(here) / PACES as f64;
                marks.push(here + pace);
                if here + pace >= end {
                    break (marks.len() - 2) as f64 + (end - here) / pace;
                }
                if edges.len() + marks.len() / PACES > most {
                    return None;
                }
                here += pace;
            };
            let elements = (paces / PACES as f64).ceil();
            edges.extend((1..elements as usize).map(|edge| {
                let pace = paces * edge as f64 / elements;
                let whole = pace as usize;
                marks[whole] + pace.fract() * (marks[whole + 1] - marks[whole])
            }));
            edges.push(end);
            start = end;
        }
        (edges.len() <= most + 1).then(|| Self::new(degree, edges))
    }

    /// This mesh with the chosen elements halved.
    pub fn split(&self, chosen: impl Fn(usize) -> bool) -> Self {
        let mut edges = vec![0.0];
        for element in 0..self.elements() {
            if chosen(element) {
                edges.push(self.middle(element));
            }
            edges.push(self.edges[element + 1]);
        }
        Self { rule: self.rule, edges }
    }

    /// This mesh without the chosen inner edges.
    pub fn without(&self, chosen: &[usize]) -> Self {
        let kept = (0..=self.elements()).filter(|edge| !chosen.contains(edge));
        Self { rule: self.rule, edges: kept.map(|edge| self.edges[edge]).collect() }
    }

    pub fn elements(&self) -> usize {
        self.edges.len() - 1
    }

    pub fn length(&self) -> f64 {
        self.edges[self.elements()]
    }

    pub fn width(&self, element: usize) -> f64 {
        self.edges[element + 1] - self.edges[element]
    }

    pub fn middle(&self, element: usize) -> f64 {
        self.edges[element] + 0.5 * self.width(element)
    }

    /// Where node `j` of an element lies.
    pub fn position(&self, element: usize, j: usize) -> f64 {
        self.edges[element] + self.width(element) * self.rule.nodes[j]
    }

    /// Where every node lies.
    pub fn positions(&self) -> Vec<f64> {
        let own = |element| (0..self.rule.degree).map(move |j| self.position(element, j));
        (0..self.elements()).flat_map(own).chain([self.length()]).collect()
    }

    /// The quadrature weight of every node.
    pub fn weights(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.elements() * self.rule.degree + 1];
        for element in 0..self.elements() {
            for (j, weight) in self.rule.weights().iter().enumerate() {
                weights[element * self.rule.degree + j] += weight * self.width(element);
            }
        }
        weights
    }

    /// The part of the nodal `values` that belongs to an element.
    pub fn within<'a, T>(&self, values: &'a [T], element: usize) -> &'a [T] {
        &values[element * self.rule.degree..=(element + 1) * self.rule.degree]
    }

    /// The nodal `values`, interpolated at `place`.
    pub fn interpolate<const N: usize>(&self, values: &[[f64; N]], position: f64) -> [f64; N] {
        let element = self.edges.partition_point(|edge| *edge <= position).clamp(1, self.elements()) - 1;
        self.rule
            .interpolate(self.within(values, element), (position - self.edges[element]) / self.width(element))
    }

    /// The nodal `values`, interpolated at the nodes of another mesh.
    pub fn transfer<const N: usize>(&self, values: &[[f64; N]], to: &Self) -> Vec<[f64; N]> {
        to.positions().into_iter().map(|position| self.interpolate(values, position)).collect()
    }

    /// For each element, the largest highest-degree coefficient of any field, in units of `scales`.
    pub fn tails<const N: usize>(&self, values: &[[f64; N]], scales: &[f64; N]) -> Vec<f64> {
        let tail = |element, field: usize| {
            let terms = self.within(values, element).iter().zip(&self.rule.tail);
            terms.map(|(value, weight)| weight * value[field]).sum::<f64>() / scales[field]
        };
        (0..self.elements()).map(|element| largest((0..N).map(|field| tail(element, field)))).collect()
    }
}

/// `N` fields on a mesh.
#[derive(Clone, Debug)]
pub struct Fields<const N: usize> {
    pub mesh: Mesh,
    pub values: Vec<[f64; N]>,
}

impl<const N: usize> Fields<N> {
    pub fn from_fn(mesh: Mesh, value: impl FnMut(f64) -> [f64; N]) -> Self {
        Self { values: mesh.positions().into_iter().map(value).collect(), mesh }
    }

    pub fn at(&self, position: f64) -> [f64; N] {
        self.mesh.interpolate(&self.values, position)
    }

    pub fn on(&self, mesh: Mesh) -> Self {
        Self { values: self.mesh.transfer(&self.values, &mesh), mesh }
    }

    /// The first `K` fields alone. Any that are new are zero.
    pub fn resized<const K: usize>(&self) -> Fields<K> {
        Fields {
            mesh: self.mesh.clone(),
            values: self
                .values
                .iter()
                .map(|z| from_fn(|field| z.get(field).copied().unwrap_or(0.0)))
                .collect(),
        }
    }

    /// Where a field that rises from zero reaches `value`, or the nearer end if it never does.
    pub fn position_where(&self, field: usize, value: f64) -> f64 {
        let mesh = &self.mesh;
        let node = self.values.partition_point(|z| z[field] < value);
        if value <= 0.0 || node == 0 {
            return 0.0;
        }
        if node == self.values.len() {
            return mesh.length();
        }
        let element = (node - 1) / mesh.rule.degree;
        let j = (node - 1) % mesh.rule.degree;
        zero(
            |position| self.at(position)[field] - value,
            mesh.position(element, j),
            mesh.position(element, j + 1),
        )
    }

    pub fn base(&self) -> [f64; N] {
        self.values[0]
    }

    pub fn top(&self) -> [f64; N] {
        self.values[self.values.len() - 1]
    }

    /// The largest magnitude of each field.
    pub fn sizes(&self) -> [f64; N] {
        from_fn(|field| largest(self.values.iter().map(|value| value[field])))
    }
}
