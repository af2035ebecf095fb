//! Many points, as a column for each parameter that differs between them.

use super::{Column, Parameter, Point};

#[derive(Clone)]
pub(crate) struct Points {
    /// The parameters that have no column.
    shared: Point,
    columns: Vec<(Parameter, Vec<f64>)>,
    /// The real dimensions that are axes of their study. Only the rows need these.
    pub dimensions: Vec<Column>,
    count: usize,
}

impl Points {
    /// So many copies of one point.
    pub fn repeating(shared: Point, count: usize) -> Self {
        Self { shared, columns: Vec::new(), dimensions: Vec::new(), count }
    }

    /// Sets a parameter at every point.
    pub fn set(&mut self, parameter: Parameter, values: Vec<f64>) {
        assert_eq!(values.len(), self.count);
        self.columns.retain(|(known, _)| *known != parameter);
        let Some(&first) = values.first() else { return };
        self.shared = self.shared.with(parameter, first);
        if values.iter().any(|value| value.to_bits() != first.to_bits()) {
            self.columns.push((parameter, values));
        }
    }

    /// `fallback` stands for the first point if there is none.
    pub fn of(points: &[Point], fallback: Point) -> Self {
        let mut all = Self::repeating(points.first().copied().unwrap_or(fallback), points.len());
        for parameter in Parameter::all().chain([Parameter::GrowthTime, Parameter::LabelTime]) {
            if points.iter().any(|point| point.get(parameter) != all.shared.get(parameter)) {
                all.set(parameter, points.iter().map(|point| point.get(parameter)).collect());
            }
        }
        all
    }

    pub fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn at(&self, index: usize) -> Point {
        let mut point = self.shared;
        for (parameter, values) in &self.columns {
            point.set(*parameter, values[index]);
        }
        point
    }

    /// The l of one point.
    #[inline]
    pub fn length(&self, index: usize) -> f64 {
        let column = self.columns.iter().find(|(parameter, _)| *parameter == Parameter::L);
        column.map_or(self.shared.l, |(_, values)| values[index])
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Point> {
        (0..self.count).map(|index| self.at(index))
    }

    /// The parameters that differ between the points, with their values.
    pub fn columns(&self) -> &[(Parameter, Vec<f64>)] {
        &self.columns
    }

    /// A parameter's value at every point.
    pub fn values(&self, parameter: Parameter) -> Vec<f64> {
        match self.columns.iter().find(|(known, _)| *known == parameter) {
            Some((_, values)) => values.clone(),
            None => vec![self.shared.get(parameter); self.count],
        }
    }

    /// Whether a parameter is anywhere not this value.
    pub fn differs_from(&self, parameter: Parameter, value: f64) -> bool {
        let has_column = self.columns.iter().any(|(known, _)| *known == parameter);
        self.count > 0 && (has_column || self.shared.get(parameter) != value)
    }

    /// The points with these indices.
    pub fn select(&self, indices: &[usize]) -> Self {
        let mut selected = Self::repeating(self.shared, indices.len());
        for (parameter, values) in &self.columns {
            selected.set(*parameter, indices.iter().map(|index| values[*index]).collect());
        }
        for Column { name, kind, values, .. } in &self.dimensions {
            selected.dimensions.push(Column::new(
                name,
                *kind,
                indices.iter().map(|index| values[*index]).collect(),
            ));
        }
        selected
    }
}
