//! Numbers with units, held in seconds and bits, and numbers with a range.

use std::str::FromStr;

use serde::de::{self, Deserialize, Deserializer};

pub(crate) const HOUR: f64 = 3600.0;
pub(crate) const DAY: f64 = 24.0 * HOUR;

/// Products of a few numbers in this range neither overflow nor vanish.
const RANGE: std::ops::RangeInclusive<f64> = 1e-40..=1e40;

fn seconds(unit: &str) -> Option<f64> {
    Some(match unit.to_lowercase().as_str() {
        "ns" => 1e-9,
        "us" | "µs" | "μs" => 1e-6,
        "ms" => 1e-3,
        "s" | "sec" | "second" | "seconds" => 1.0,
        "min" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hour" | "hours" => HOUR,
        "d" | "day" | "days" => DAY,
        "y" | "yr" | "year" | "years" => 365.25 * DAY,
        _ => return None,
    })
}

/// `b`, `kB` and `Kib` mean different things to different people, and are left out.
fn bits(unit: &str) -> Option<f64> {
    Some(match unit.to_lowercase().trim_end_matches('s') {
        "bit" => 1.0,
        "b" if unit == "B" => 8.0,
        "byte" => 8.0,
        "kibit" => 1024.0,
        "kib" if unit.contains('B') => 8192.0,
        "mibit" => 1_048_576.0,
        "mib" if unit.contains('B') => 8_388_608.0,
        "gib" if unit.contains('B') => 8_589_934_592.0,
        _ => return None,
    })
}

/// The units after `/` or `per`.
fn divisors(unit: &str) -> Vec<&str> {
    let words = unit.split(|mark: char| mark.is_whitespace() || "/-*·()".contains(mark));
    let is_divided: bool = unit.contains('/') || unit.to_lowercase().starts_with("per");
    words.filter(|word: &&str| is_divided && !word.is_empty() && !word.eq_ignore_ascii_case("per")).collect()
}

fn per_second(unit: &str) -> Option<f64> {
    match (unit.to_lowercase().as_str(), &divisors(unit)[..]) {
        ("hz", _) => Some(1.0),
        ("khz", _) => Some(1e3),
        ("mhz", _) => Some(if unit == "mHz" { 1e-3 } else { 1e6 }),
        ("ghz", _) => Some(1e9),
        ("fit", _) => Some(1e-9 / HOUR),
        (_, [time]) => Some(1.0 / seconds(time)?),
        _ => None,
    }
}

fn per_bit_second(unit: &str) -> Option<f64> {
    let [size, time] = divisors(unit)[..] else { return None };
    Some(1.0 / (bits(size)? * seconds(time)?))
}

fn quantity(
    text: &str,
    factor: fn(&str) -> Option<f64>,
    may_be_zero: bool,
    help: &str,
) -> Result<f64, String> {
    let text: &str = text.trim();
    let length: usize =
        text.find(|mark: char| !(mark.is_ascii_digit() || "+-._eE".contains(mark))).unwrap_or(text.len());
    let (number, unit): (&str, &str) = (&text[..length], text[length..].trim());
    let value: Result<f64, String> = match (number.replace('_', "").parse::<f64>(), factor(unit)) {
        (Err(_), _) => Err(format!("`{text}` does not start with a number")),
        (_, None) if unit.is_empty() => Err(format!("`{text}` has no unit")),
        (_, None) => Err(format!("unknown unit `{unit}`")),
        (Ok(number), Some(factor)) => in_range(number * factor, may_be_zero)
            .ok_or(format!("`{text}` is out of range: it is negative, too small or too large")),
    };
    value.map_err(|cause: String| format!("{cause}\nhelp: write it like {help}"))
}

pub(crate) fn in_range(value: f64, may_be_zero: bool) -> Option<f64> {
    (RANGE.contains(&value) || (may_be_zero && value == 0.0)).then_some(value)
}

macro_rules! quantity {
    ($(#[$doc:meta])* $name:ident, $factor:ident, $may_be_zero:literal, $help:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub(crate) struct $name(pub(crate) f64);

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                quantity(text, $factor, $may_be_zero, $help).map(Self)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                match toml::Value::deserialize(input)? {
                    toml::Value::String(text) => text.parse(),
                    other => other.to_string().parse(),
                }
                .map_err(de::Error::custom)
            }
        }
    };
}

quantity!(/** In seconds. */ Time, seconds, false, "\"10 ms\", with ns, us, ms, s, min, h, days or years");
quantity!(/** In bits. */ Size, bits, true, "\"24 bit\", with bit, Kibit, Mibit, B, KiB, MiB or GiB");
quantity!(/** Per second. */ Frequency, per_second, false, "\"42 Hz\", with Hz, kHz, MHz, GHz, FIT, or / and a unit of time");
quantity!(/** Per second. */ Rate, per_second, true, "\"1e-9 /h\", with FIT, or / and a unit of time");
quantity!(/** Per bit and second. */ UpsetRate, per_bit_second, false, "\"1e-4 /bit/day\", with a unit of size and one of time");

#[derive(Clone, Copy, Debug, Default, serde::Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Probability(pub(crate) f64);

impl TryFrom<f64> for Probability {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        let help: &str = "write it as a fraction, such as 0.05 for 5%";
        (0.0..=1.0)
            .contains(&value)
            .then_some(Self(value))
            .ok_or(format!("the probability {value} is outside 0..1\nhelp: {help}"))
    }
}

#[derive(Clone, Copy, Debug, serde::Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Positive(pub(crate) f64);

impl TryFrom<f64> for Positive {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        in_range(value, false)
            .map(Self)
            .ok_or(format!("{value:?} is out of range\nhelp: give a number from 1e-40 to 1e40"))
    }
}
