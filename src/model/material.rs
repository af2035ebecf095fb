//! A material that varies along the crypt: its stiffness E, attachment K and preferred curvature κ.

use super::expression::{Bounder, Expression, Input, Interval, Region, Role};
use super::{Column, GrowthModel, Kind, Point, Status, Table};

/// A profile whose sign is still in doubt after so many stretches only touches zero, or has a pole.
const MAX_STRETCHES: usize = 2048;
/// Single precision must hold a profile and its products.
const LARGEST_VALUE: f64 = 1e12;

/// The material at one place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Material {
    pub stiffness: f64,
    pub attachment: f64,
    pub curvature: f64,
}

impl Material {
    pub const PLAIN: Self = Self { stiffness: 1.0, attachment: 1.0, curvature: 0.0 };

    pub fn of(self, role: Role) -> f64 {
        match role {
            Role::Stiffness => self.stiffness,
            Role::Attachment => self.attachment,
            _ => self.curvature,
        }
    }
}

impl GrowthModel {
    /// The profiles that are set.
    pub(crate) fn material_profiles(&self) -> impl Iterator<Item = &Expression> {
        Role::MATERIAL.into_iter().filter_map(|role| self.typed(role))
    }

    pub(crate) fn has_material(&self) -> bool {
        self.material_profiles().next().is_some()
    }

    /// The material at `s`, blended with the plain one while continuation is on its way to `point`.
    pub(crate) fn material(&self, point: &Point, s: f64) -> Material {
        if !self.has_material() {
            return Material::PLAIN;
        }
        let wnt = self.wnt(point, s);
        let [stiffness, attachment, curvature] = Role::MATERIAL.map(|role| {
            let plain = Material::PLAIN.of(role);
            self.typed(role).map_or(plain, |profile| {
                point.blend * profile.evaluate(point, s, 0.0, wnt).0 + (1.0 - point.blend) * plain
            })
        });
        Material { stiffness, attachment, curvature }
    }

    /// Appends the quantities whose changes of sign along the rod are the kinks of the material.
    pub(crate) fn material_switches(&self, point: &Point, s: f64, out: &mut Vec<f64>) {
        self.material_profiles().for_each(|profile| profile.switches(point, s, 0.0, self.wnt(point, s), out));
    }

    /// The first profile that is out of bounds somewhere on 0..`length`, and a place where it is. The stiffness must
    /// be positive, the attachment not negative, and all three finite. No dip is too narrow to be found.
    pub(crate) fn material_fault(&self, point: &Point, length: f64) -> Option<(Role, f64)> {
        self.material_profiles()
            .find_map(|profile| Some((profile.role(), self.fault_of(profile, point, length)?)))
    }

    pub(crate) fn check_material(&self, point: &Point, length: f64) -> Result<(), Status> {
        self.material_fault(point, length).map_or(Ok(()), |_| Err(Status::InvalidMaterial))
    }

    fn fault_of(&self, profile: &Expression, point: &Point, length: f64) -> Option<f64> {
        let is_allowed = |value: f64| match profile.role() {
            Role::Stiffness => (1.0 / LARGEST_VALUE..LARGEST_VALUE).contains(&value),
            Role::Attachment => (0.0..LARGEST_VALUE).contains(&value),
            _ => value.abs() < LARGEST_VALUE,
        };
        let fails_at = |s: &f64| !is_allowed(profile.evaluate(point, *s, 0.0, self.wnt(point, *s)).0);
        if let Some(s) = [0.0, length].into_iter().find(fails_at) {
            return Some(s);
        }
        let mut bounder = Bounder::new(self, profile, point);
        let mut open = std::collections::VecDeque::new();
        let mut next = Interval::between(0.0, length);
        for _ in 0..MAX_STRETCHES {
            bounder.enclose(&Region::at(point).crossing(Input::Place, next));
            let range = bounder.range();
            if fails_at(&next.middle()) {
                return Some(next.middle());
            } else if !(is_allowed(range.low) && is_allowed(range.high)) {
                open.extend(next.halves());
            }
            next = open.pop_front()?;
        }
        (profile.role() != Role::Attachment).then_some(next.middle())
    }

    /// Where the path to the primary state turns to follow l. That is the point itself if its material does not
    /// reach as far as the usual corner.
    pub(crate) fn path_corner(&self, point: &Point) -> Point {
        let corner = point.path_corner();
        if self.material_fault(&corner, corner.l).is_some() { *point } else { corner }
    }

    /// Where the line to the branch from flat starts. The shape of a rod with no foundation is known only if its material
    /// is uniform.
    pub(crate) fn unsupported(&self, point: &Point) -> Point {
        Point { k: 0.0, blend: if self.has_material() { 0.0 } else { point.blend }, ..*point }
    }

    pub(crate) fn has_curvature(&self) -> bool {
        self.typed(Role::Curvature).is_some()
    }

    /// Appends a column for each profile that is set to the profile of a rod of this length.
    pub(crate) fn add_material_columns(&self, point: &Point, length: f64, profile: &mut Table) {
        for role in self.material_profiles().map(Expression::role) {
            let [s, other] = [0, 1].map(|column| &profile.columns[column].values);
            let values = self.material_column(role, point, length, s, other).collect();
            profile.columns.retain(|column| column.name != role.key());
            profile.columns.push(Column::new(role.key(), Kind::Real, values));
        }
    }

    /// One of those columns, given the profile's s and any other. Beyond the top a row has only its s.
    pub(crate) fn material_column(
        &self,
        role: Role,
        point: &Point,
        length: f64,
        s: &[f64],
        other: &[f64],
    ) -> impl Iterator<Item = f64> {
        let point = Point { l: length, ..*point };
        let cell = move |(s, other): (&f64, &f64)| match other.is_nan() {
            true => f64::NAN,
            false => self.material(&point, *s).of(role),
        };
        s.iter().zip(other).map(cell)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Job;

    fn fault(role: Role, text: &str) -> Option<f64> {
        let model = GrowthModel::default().with_typed(role, text, &[]).unwrap();
        model.material_fault(&Point::defaults(Job::Homeostasis), 7.0).map(|(_, s)| s)
    }

    #[test]
    fn a_material_out_of_bounds_is_found_however_narrowly() {
        for text in ["1 - 1.01 * exp(-((s - 1.2345) / 1e-5)^2)", "(s - 1.2345)^2", "1 / abs(s - 1.2345)"] {
            assert!((fault(Role::Stiffness, text).unwrap() - 1.2345).abs() < 1e-4, "{text}");
        }
        assert_eq!(fault(Role::Stiffness, "1 - s / 5"), Some(7.0));
        assert!(fault(Role::Attachment, "cos(s)").is_some() && fault(Role::Curvature, "ln(s)").is_some());
    }

    #[test]
    fn a_material_that_only_comes_close_to_its_bounds_passes() {
        assert_eq!(fault(Role::Stiffness, "1 - 0.99 * exp(-((s - 1.2) / 1e-5)^2)"), None);
        assert_eq!(fault(Role::Stiffness, "s * s - 2 * s + 1.01"), None);
        for text in ["0", "1 - W", "1 + cos(5 * s)", "s * s - 2.5 * s + 1.5625 + 1e-9", "max(0, s - 1)"] {
            assert_eq!(fault(Role::Attachment, text), None, "{text}");
        }
    }
}
