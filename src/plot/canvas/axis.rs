//! Axes: where a value falls, and which values get a tick.

use super::text::number;

/// Whether a value can be placed on an axis without any sum overflowing.
pub(crate) fn is_drawable(value: f64) -> bool {
    value.abs() < 1e150
}

/// The least and the greatest drawable value.
pub(crate) fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let widen = |(low, high): (f64, f64), (value, _): (f64, f64)| (low.min(value), high.max(value));
    values.into_iter().filter(|value| is_drawable(*value)).map(|value| (value, value)).reduce(widen)
}

#[derive(Clone, Debug, PartialEq)]
enum Scale {
    Linear,
    Log,
    /// Linear on each side of zero, which is in the middle.
    Split,
    /// These ascending values stand evenly spaced, under these names.
    Listed(Vec<(f64, String)>),
}

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub label: String,
    pub low: f64,
    pub high: f64,
    scale: Scale,
}

/// A tick's share of the way along its axis, and its text. A minor tick has none.
pub(crate) type Tick = (f64, String);

impl Axis {
    /// A linear axis that just holds the values.
    pub fn linear(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let (mut low, mut high) = extent(values).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        if high - low <= 1e-9 * size + 1e-100 {
            let margin = if size > 1e-90 { 0.1 * size } else { 1.0 };
            low -= margin;
            high += margin;
        }
        Self { label: label.into(), low, high, scale: Scale::Linear }
    }

    /// A logarithmic axis that just holds the positive values, or a linear one if they span little.
    pub fn log(label: impl Into<String>, values: impl IntoIterator<Item = f64> + Clone) -> Self {
        match extent(values.clone().into_iter().filter(|value| *value > 1e-150)) {
            Some((low, high)) if high >= 2.0 * low => {
                Self { label: label.into(), low, high, scale: Scale::Log }
            }
            _ => Self::linear(label, values),
        }
    }

    /// An axis from `low` < 0 to `high` > 0 that gives each sign half of its length.
    pub fn split(label: impl Into<String>, low: f64, high: f64) -> Self {
        Self { label: label.into(), low, high, scale: Scale::Split }
    }

    /// An axis of evenly spaced, named values, which must ascend.
    pub fn listed(label: impl Into<String>, entries: Vec<(f64, String)>) -> Self {
        match entries[..] {
            [] => Self::linear(label, []),
            [(low, _), ..] => {
                let high = entries[entries.len() - 1].0;
                Self { label: label.into(), low, high, scale: Scale::Listed(entries) }
            }
        }
    }

    /// The axis on which ascending, distinct values are spread most evenly.
    pub fn suiting(label: impl Into<String>, values: &[f64]) -> Self {
        let unevenness = |axis: &Self| {
            let offsets = values
                .iter()
                .zip(0..)
                .map(|(v, i)| axis.share(*v) - f64::from(i) / (values.len() - 1) as f64);
            offsets.map(f64::abs).sum::<f64>() / values.len() as f64
        };
        let linear = Self::linear(label, values.iter().copied());
        if values.len() < 3 || values[0] <= 0.0 {
            return linear;
        }
        let log = Self::log(&*linear.label, values.iter().copied());
        if unevenness(&log) < 0.6 * unevenness(&linear) { log } else { linear }
    }

    /// This axis with room beyond its ends, as a share of its length.
    pub fn padded(self, margin: f64) -> Self {
        self.stretched(-margin, 1.0 + margin)
    }

    /// This axis from one share of its present length to another.
    pub fn stretched(self, from: f64, to: f64) -> Self {
        let (low, high) = match self.scale {
            Scale::Listed(_) => return self,
            Scale::Log => {
                let ratio = self.high / self.low;
                ((self.low * ratio.powf(from)).max(1e-151), (self.low * ratio.powf(to)).min(1e151))
            }
            _ => (self.low + from * (self.high - self.low), self.low + to * (self.high - self.low)),
        };
        Self { low, high, ..self }
    }

    pub fn is_log(&self) -> bool {
        self.scale == Scale::Log
    }

    pub fn unlabelled(self) -> Self {
        Self { label: String::new(), ..self }
    }

    /// How far along the axis a value lies: 0 at the low end and 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        match &self.scale {
            Scale::Linear => (value - self.low) / (self.high - self.low),
            Scale::Log => (value / self.low).ln() / (self.high / self.low).ln(),
            Scale::Split => 0.5 + 0.5 * value / if value < 0.0 { -self.low } else { self.high },
            Scale::Listed(entries) if entries.len() == 1 => 0.5 + value - self.low,
            Scale::Listed(entries) => {
                let next = entries.partition_point(|(entry, _)| *entry <= value).clamp(1, entries.len() - 1);
                let left = entries[next - 1].0;
                let right = entries[next].0;
                (next as f64 - 0.5 + (value - left) / (right - left)) / entries.len() as f64
            }
        }
    }

    /// The value a share of the way along a linear or a logarithmic axis.
    pub fn value_at(&self, share: f64) -> f64 {
        self.clone().stretched(share, 1.0).low
    }

    /// The ticks of this axis, with about `room` labelled ones at most.
    pub fn ticks(&self, room: f64) -> Vec<Tick> {
        let ticks = match &self.scale {
            Scale::Linear => even_ticks(self.low, self.high, room),
            Scale::Log => log_ticks(self.low, self.high, room),
            Scale::Split => {
                let mut ticks = even_ticks(self.low, 0.0, 0.5 * room);
                ticks.pop();
                [ticks, even_ticks(0.0, self.high, 0.5 * room)].concat()
            }
            Scale::Listed(entries) => entries.clone(),
        };
        let placed = ticks.into_iter().map(|(value, text)| (self.share(value), text));
        placed.filter(|(share, _)| (-1e-6..=1.0 + 1e-6).contains(share)).collect()
    }
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn even_ticks(low: f64, high: f64, room: f64) -> Vec<(f64, String)> {
    let least = (high - low) / room.max(3.0);
    let decade = 10f64.powf(least.log10().floor());
    let step = decade * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * decade >= least).unwrap_or(10.0);
    let size = low.abs().max(high.abs());
    let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
    let text = |value: f64| match value {
        0.0 => "0".into(),
        _ if (1e-3..1e5).contains(&size) => format!("{value:.decimals$}").replace('-', "−"),
        _ if step > 2e-5 * size => number(value),
        _ => format!("{value:.10e}").replace('-', "−"),
    };
    let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    multiples.map(|multiple| multiple as f64 * step).map(|value| (value, text(value))).collect()
}

fn log_ticks(low: f64, high: f64, room: f64) -> Vec<(f64, String)> {
    let decades = (high / low).log10();
    if decades < 1.0 {
        return even_ticks(low, high, room.min(5.0));
    }
    let stride = (decades / (1.5 * room)).ceil().max(1.0) as i32;
    let between: &[i32] = match decades {
        _ if 3.0 * decades <= room + 0.5 && decades < 2.5 => &[2, 5],
        ..2.0 => &[3],
        _ => &[],
    };
    let as_powers = between.is_empty() && !(low > 0.005 && high < 500.0);
    let mut ticks = Vec::new();
    for exponent in (low.log10().floor() as i32..=high.log10().ceil() as i32).filter(|e| e % stride == 0) {
        for digit in 1..if decades < 8.0 && stride == 1 { 10 } else { 2 } {
            let value = f64::from(digit) * 10f64.powi(exponent);
            let text = match digit {
                1 if as_powers => format!("10^{{{exponent}}}").replace('-', "−"),
                _ if digit == 1 || between.contains(&digit) => number(value),
                _ => String::new(),
            };
            ticks.push((value, text));
        }
    }
    ticks
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<String> {
        axis.ticks(6.0).into_iter().map(|(_, text)| text).filter(|text| !text.is_empty()).collect()
    }

    #[test]
    fn the_scale_follows_the_spacing_of_the_values() {
        assert_eq!(Axis::suiting("", &[100.0, 200.0, 400.0, 800.0]).scale, Scale::Log);
        assert_eq!(Axis::suiting("", &[1.0, 334.0, 667.0, 1000.0]).scale, Scale::Linear);
        assert_eq!(Axis::suiting("", &[0.0, 1.0, 10.0, 100.0]).scale, Scale::Linear);
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels(&Axis::linear("", [-0.31, 0.62])), ["−0.2", "0", "0.2", "0.4", "0.6"]);
        assert_eq!(labels(&Axis::log("", [1.0, 1e4])), ["10^{0}", "10^{1}", "10^{2}", "10^{3}", "10^{4}"]);
        assert_eq!(labels(&Axis::log("", [100.0, 5e3])), ["100", "200", "500", "1000", "2000", "5000"]);
        assert_eq!(labels(&Axis::split("", -2.0, 0.1)), ["−2", "−1", "0", "0.05", "0.10"]);
    }
}
