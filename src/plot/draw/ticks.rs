//! Round numbers along an axis, as many as there is room for.

use super::axis::{Axis, Scale};

pub struct Tick {
    pub share: f64,
    /// A minor tick has none.
    pub label: Option<String>,
}

/// `room` gives the share of the axis that a label needs.
pub fn ticks(axis: &Axis, room: impl Fn(&str) -> f64) -> Vec<Tick> {
    let [low, high] = [axis.ends[0].min(axis.ends[1]), axis.ends[0].max(axis.ends[1])];
    let candidates = match axis.scale {
        Scale::Linear => linear(low, high, axis.is_whole),
        Scale::Log(sign) => logarithmic((sign * low).min(sign * high), (sign * low).max(sign * high), sign),
    };
    let on_axis = |all: Vec<(f64, Option<String>)>| {
        let ticks = all.into_iter().map(|(value, label)| Tick { share: axis.share(value), label });
        Vec::from_iter(ticks.filter(|tick| (-1e-6..=1.0 + 1e-6).contains(&tick.share)))
    };
    // One label alone gives no scale, so a tight pair is better.
    const TIGHT: f64 = 0.8;
    let mut tightest = Vec::new();
    for ticks in candidates.into_iter().map(on_axis) {
        let labels =
            Vec::from_iter(ticks.iter().filter_map(|tick| Some((tick.share, room(tick.label.as_ref()?)))));
        let gaps =
            labels.windows(2).map(|pair| 2.0 * (pair[1].0 - pair[0].0).abs() / (pair[0].1 + pair[1].1));
        match gaps.reduce(f64::min) {
            Some(1.0..) => return ticks,
            Some(TIGHT..) => tightest = ticks,
            None if labels.len() == 1 && tightest.is_empty() => tightest = ticks,
            _ => {}
        }
    }
    tightest
}

/// Sets of values with their labels, from the densest.
type Candidates = Vec<Vec<(f64, Option<String>)>>;

fn linear(low: f64, high: f64, is_whole: bool) -> Candidates {
    const MOST: f64 = 11.0;
    let (largest, least_power) = (low.abs().max(high.abs()), ((high - low) / MOST).log10().floor() as i32);
    let steps =
        (least_power..least_power.saturating_add(3)).flat_map(|power| [1, 2, 5].map(|digit| (digit, power)));
    let of_step = |(digit, power): (i64, i32)| {
        let step = decimal(digit, power);
        let range = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
        let tick = |count: i64| {
            let value = decimal(count * digit, power);
            let is_plain = (1e-3..1e5).contains(&largest);
            let decimals = (-power).max(0) as usize;
            (value, Some(if is_plain { signed(format!("{value:.decimals$}")) } else { scientific(value) }))
        };
        ((high - low) / step <= MOST && (power >= 0 || !is_whole)).then(|| range.map(tick).collect())
    };
    steps.filter_map(of_step).collect()
}

/// Between the powers `low` and `high` of ten.
fn logarithmic(low: f64, high: f64, sign: f64) -> Candidates {
    const STRIDES: [i32; 10] = [1, 2, 3, 4, 5, 10, 20, 50, 100, 200];
    let (low, high) = (low.max(-323.0), high.min(308.0));
    if high - low < 1.0 {
        let [from, to] = [low, high].map(|power| sign * 10f64.powf(power));
        return if from == to { Vec::new() } else { linear(from.min(to), from.max(to), false) };
    }
    let label =
        |value: f64| if low > -3.0 && high < 4.0 { signed(value.to_string()) } else { scientific(value) };
    let of = |stride: i32, labelled: &[i64]| {
        let digits = if high - low <= 8.0 { 1..=9 } else { 1..=1 };
        let all = (low.floor() as i32..=high.ceil() as i32)
            .filter(|power| stride <= 5 || power % (stride / 5) == 0)
            .flat_map(|power| digits.clone().map(move |digit| (digit, power)));
        let tick = |(digit, power): (i64, i32)| {
            let value = sign * decimal(digit, power);
            (value, (power % stride == 0 && labelled.contains(&digit)).then(|| label(value)))
        };
        all.map(tick).collect()
    };
    let within_decades = [&[1, 2, 5][..], &[1, 3]].into_iter().filter(|_| high - low < 2.0);
    within_decades.map(|digits| of(1, digits)).chain(STRIDES.map(|stride| of(stride, &[1]))).collect()
}

/// The nearest f64 to `digits` × 10^`power`, so that it prints as those digits.
fn decimal(digits: i64, power: i32) -> f64 {
    format!("{digits}e{power}").parse().unwrap_or(f64::NAN)
}

fn signed(text: String) -> String {
    text.replace('-', "−")
}

fn scientific(value: f64) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let text = format!("{value:e}");
    let Some((digits, power)) = text.split_once('e').filter(|_| value != 0.0) else { return "0".into() };
    let power: String =
        power.chars().map(|c| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize])).collect();
    signed(match digits {
        "1" | "-1" => format!("{digits}0{power}"),
        _ => format!("{digits}×10{power}"),
    })
}

/// A number for a title or a legend, to so many digits.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let is_plain = !value.is_finite() || (1e-4..1e6).contains(&value.abs());
    if is_plain { signed(value.to_string()) } else { scientific(value) }
}
