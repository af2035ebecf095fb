//! Real dimensions as axes of a grid. Wherever they give k, S or ρ, that is a column of the rows and no coordinate.

use std::ops::Range;

use super::Study;
use crate::Result;
use crate::model::{Column, Dimensions, Kind, Parameter, Point, Points};
use crate::request::Settings;
use crate::request::axis::Axis;
use crate::store::layout::Coordinate;
use crate::wording::Key;

/// The real dimensions of a study.
#[derive(Default)]
pub(super) struct RealDimensions {
    /// With the first value of each axis.
    pub first: Option<Dimensions>,
    /// Those that have several values.
    pub axes: Vec<(&'static str, Axis)>,
}

impl Settings {
    pub(super) fn real_dimensions(&self) -> Result<RealDimensions> {
        let mut real = RealDimensions { first: self.dimensions, axes: Vec::new() };
        for name in Dimensions::NAMES {
            let Some(text) = self.dimension_axes.get(name).map(|values| values.text()) else { continue };
            let key = Key::of(name);
            let axis = Axis::parse(&text, Kind::Real, "")
                .map_err(|cause| key.refuse_value(format!("'{text}'"), cause))?;
            if self.declares(name) {
                return Err(key.refuse_that("is also a parameter of your own; give that another name"));
            }
            real.first.get_or_insert_default().set(name, axis.values[0]);
            real.axes.extend((axis.values.len() > 1).then_some((name, axis)));
        }
        real.corners().iter().try_for_each(Dimensions::check)?;
        Ok(real)
    }
}

impl RealDimensions {
    /// k, S and ρ are products of powers of the dimensions, so their extremes lie among these.
    fn corners(&self) -> Vec<Dimensions> {
        let mut corners = Vec::from_iter(self.first);
        for (name, axis) in &self.axes {
            let ends = [f64::min, f64::max].map(|pick| axis.values.iter().copied().fold(f64::NAN, pick));
            let moved = |(mut corner, end): (Dimensions, f64)| {
                corner.set(name, end);
                corner
            };
            corners =
                corners.into_iter().flat_map(|corner| ends.map(|end| (corner, end))).map(moved).collect();
        }
        corners
    }

    /// Whether the axes change a parameter that is not set.
    pub fn vary(&self, parameter: Parameter, defaults: Point) -> bool {
        let value = |corner: &Dimensions| corner.apply(defaults).get(parameter).to_bits();
        self.corners().windows(2).any(|pair| value(&pair[0]) != value(&pair[1]))
    }

    pub fn columns(&self) -> Vec<Column> {
        self.axes.iter().map(|(name, axis)| Column::new(*name, Kind::Real, axis.values.clone())).collect()
    }
}

impl Study {
    /// They follow the coordinates of the parameters, but are the slowest dimensions.
    pub(crate) fn dimension_axes(&self) -> &[Coordinate] {
        &self.grid.coordinates[self.parameters.len()..]
    }

    /// Gives the points in these ranges of places their real dimensions, and the parameters that follow from those.
    pub(super) fn set_dimensions(&self, points: &mut Points, ranges: &[Range<u64>]) {
        for coordinate in self.dimension_axes() {
            let values = ranges.iter().flat_map(|range| self.grid.values(coordinate, range.clone()));
            points.dimensions.push(Column::new(&coordinate.column.name, Kind::Real, values.collect()));
        }
        let clock = (self.task.growth.is_treated()).then_some(&Parameter::GrowthTime);
        for parameter in self.derived.iter().chain(clock) {
            let value =
                |index| self.dimensions_at(&points.dimensions, index).apply(points.at(index)).get(*parameter);
            points.set(*parameter, (0..points.len()).map(value).collect());
        }
    }

    /// The real dimensions in one row, given the columns of those that are axes.
    pub(super) fn dimensions_at(&self, axes: &[Column], row: usize) -> Dimensions {
        let mut dimensions = self.dimensions.unwrap_or_default();
        axes.iter().for_each(|axis| dimensions.set(&axis.name, axis.values[row]));
        dimensions
    }
}
