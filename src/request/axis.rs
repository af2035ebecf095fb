//! The values of one parameter: `3`, `1,2,5`, `lin:A:B:COUNT` or `log:A:B:COUNT`.

use crate::model::Kind;
use crate::store::names::near_miss;
use crate::store::number_text;
use crate::store::text::{label_code, plain_number};

/// The most values that one axis may have.
const MAX_VALUES: usize = 10_000_000;
/// Longer axes are not tidied: nobody picks their values by eye.
const MAX_TIDIED: usize = 100_000;

const FORMS: &str = "write 3, or 1,2,5, or lin:A:B:COUNT, or log:A:B:COUNT";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Axis {
    pub values: Vec<f64>,
    /// The axis in its standard spelling, by which two studies are compared.
    pub text: String,
}

impl Axis {
    /// Reads an axis, or says what is wrong with it. `allowed` is added where that is one of its numbers.
    pub fn parse(text: &str, kind: Kind, allowed: &str) -> Result<Self, String> {
        if text.contains(':') && !matches!(kind, Kind::Label(_)) {
            return Self::range(text, allowed);
        }
        let values =
            text.split(',').map(|item| value(item.trim(), kind, allowed)).collect::<Result<_, _>>()?;
        Ok(Self::list(values, kind))
    }

    /// The one number that a list may have been meant as, with a comma for thousands or for the decimal mark.
    /// Lists as common as 50,100 or 0,5 are taken at their word, and so is any with a space after its comma.
    pub fn mistaken_number(text: &str) -> Option<String> {
        let groups: Vec<&str> = text.trim().trim_start_matches(['-', '−']).split(',').collect();
        let (first, rest) = groups.split_first().filter(|(_, rest)| !rest.is_empty())?;
        let is_whole = |group: &str| !group.is_empty() && group.bytes().all(|byte| byte.is_ascii_digit());
        let is_padded = |group: &&str| matches!(group.as_bytes(), [b'0', b'0'..=b'9', ..]);
        let has_thousands =
            is_whole(first) && *first != "0" && rest.iter().all(|group| group.len() == 3 && is_whole(group));
        match rest {
            _ if has_thousands && (rest.iter().any(is_padded) || first.len() == 1 && rest.len() == 1) => {
                Some(text.trim().replace(',', ""))
            }
            [decimals]
                if is_whole(first)
                    && is_whole(decimals)
                    && (is_padded(decimals)
                        || *first == "0" && decimals.len() > 1 && !decimals.ends_with('0')) =>
            {
                Some(text.trim().replace(',', "."))
            }
            // As in 500,1,000,2,000.
            _ => groups
                .windows(2)
                .find(|pair| is_padded(&pair[1]) && !is_padded(&pair[0]))
                .map(|pair| pair.concat()),
        }
    }

    pub fn list(values: Vec<f64>, kind: Kind) -> Self {
        let word = |value: &f64| match kind {
            Kind::Label(names) => names.get(*value as usize).copied().unwrap_or_default().to_owned(),
            _ => number_text(*value),
        };
        Self { text: values.iter().map(word).collect::<Vec<_>>().join(","), values }
    }

    fn range(text: &str, allowed: &str) -> Result<Self, String> {
        let [spacing, from, to, count] = text.split(':').map(str::trim).collect::<Vec<_>>()[..] else {
            return Err(format!("a range has four parts; {FORMS}"));
        };
        let from = value(from, Kind::Real, allowed)?;
        let to = value(to, Kind::Real, allowed)?;
        let count = plain_number(count)
            .filter(|count| count.fract() == 0.0 && (1.0..=MAX_VALUES as f64).contains(count))
            .ok_or_else(|| format!("the count must be a whole number from 1 to {MAX_VALUES}"))?
            as usize;
        let spacing = spacing.to_ascii_lowercase();
        let logarithmic = match spacing.as_str() {
            "lin" => false,
            "log" if from != 0.0 && to != 0.0 && from.signum() == to.signum() => true,
            "log" => {
                return Err("a log axis cannot touch or cross 0; move its ends, or use lin:A:B:COUNT".into());
            }
            _ => return Err(format!("a range starts with lin or log; {FORMS}")),
        };
        let first = from.abs().log10();
        let last = to.abs().log10();
        let at = |place: usize| {
            let share = place as f64 / (count - 1) as f64;
            let (exact, scale) = match logarithmic {
                true => (from.signum() * 10f64.powf(first + share * (last - first)), None),
                false => (from * (1.0 - share) + to * share, Some(from.abs().max(to.abs()))),
            };
            let value = if count <= MAX_TIDIED { tidy(exact, scale.unwrap_or(exact.abs())) } else { exact };
            value.clamp(from.min(to), from.max(to))
        };
        let with_ends = |place| match place {
            0 => from,
            _ if place == count - 1 => to,
            _ => at(place),
        };
        let text = format!("{spacing}:{}:{}:{count}", number_text(from), number_text(to));
        Ok(Self { values: (0..count).map(with_ends).collect(), text })
    }
}

/// Rounds to 14 digits of `scale`, so that 0.30000000000000004 can be selected as 0.3.
fn tidy(value: f64, scale: f64) -> f64 {
    let decimals = (13.0 - scale.log10().floor()).clamp(0.0, 340.0) as usize;
    format!("{value:.decimals$}").parse::<f64>().map_or(value, |rounded| rounded + 0.0)
}

fn value(text: &str, kind: Kind, allowed: &str) -> Result<f64, String> {
    if let Kind::Label(names) = kind {
        return label_code(text, names).ok_or_else(|| {
            let hint =
                near_miss(text, names).map(|name| format!("; did you mean {name}?")).unwrap_or_default();
            format!("each value must be one of {}{hint}", names.join(", "))
        });
    }
    plain_number(text)
        .filter(|number| number.is_finite())
        .ok_or_else(|| format!("'{text}' is not a finite number; {FORMS}{allowed}"))
}
