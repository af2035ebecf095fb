//! A point's parameters as the kernels take them.

use std::mem::offset_of;

use super::Record;
use super::records::Parameters;
use crate::model::{GrowthModel, Law, Parameter, Point};

/// The parameter that each leading field of the record is named after. Names are matched while compiling.
const LEADING: [Parameter; offset_of!(Parameters, linear) / size_of::<f64>()] = {
    let (mut leading, mut matched, mut next) = ([Parameter::User(0); _], 0, 0);
    while next < Parameter::BUILT_IN.len() {
        let parameter = Parameter::BUILT_IN[next];
        match field_named(parameter.name()) {
            Some(field) if field >= leading.len() => {}
            Some(field) => (leading[field], matched) = (parameter, matched + 1),
            None => assert!(
                !parameter.is_in_laws(),
                "a parameter that laws may read needs a field in `Parameters`"
            ),
        }
        next += 1;
    }
    assert!(matched == leading.len(), "a field of `Parameters` is named after no declared parameter");
    leading
};

const fn field_named(name: &str) -> Option<usize> {
    let mut field = 0;
    while field < Parameters::FIELDS.len() {
        // `==` on text is not yet allowed in a constant, and both sides are in lower case.
        if Parameters::FIELDS[field].as_bytes().eq_ignore_ascii_case(name.as_bytes()) {
            return Some(field);
        }
        field += 1;
    }
    None
}

#[inline]
pub fn of(growth: &GrowthModel, point: &Point) -> Parameters {
    // A typed law is blended in by the kernel, and a built-in one through its share.
    let own = if growth.expression().is_some() { 0.0 } else { point.blend };
    let share = |law: Law| if point.law == law { own } else { 0.0 };
    let [user, more_user] = bytemuck::cast(point.user);
    let mut record = Parameters {
        linear: share(Law::Linear),
        threshold: share(Law::Threshold),
        saturating: 1.0 - own + share(Law::Saturating),
        blend: point.blend,
        user,
        more_user,
        delay: point.delay,
        time: point.time,
        law: point.get(Parameter::Law),
        injury_from: point.injury_from,
        injury_to: point.injury_to,
        injury_factor: point.injury_factor,
        injury_start: point.injury_start,
        injury_duration: point.injury_duration,
        growth_time: point.growth_time,
        ..Parameters::default()
    };
    let numbers: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut record));
    for (field, parameter) in LEADING.iter().enumerate() {
        numbers[field] = point.get(*parameter);
    }
    record
}

/// Which of the record's numbers holds a parameter that a typed law reads.
pub(super) fn index_of(parameter: Parameter) -> usize {
    let number = size_of::<f64>();
    let field = |parameter: Parameter| {
        field_named(parameter.name()).expect("every parameter that laws may read has a field")
    };
    match parameter {
        Parameter::User(index) => offset_of!(Parameters, user) / number + usize::from(index),
        _ if field(parameter) < LEADING.len() => field(parameter),
        // These follow the user's own, whose fields hold several numbers each.
        _ => offset_of!(Parameters, law) / number + field(parameter) - field(Parameter::Law),
    }
}
