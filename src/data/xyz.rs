//! A grid that is written as one point per row, in any order.

use super::Gridded;
use super::csv::Sheet;
use crate::Result;
use crate::expr::Axis;

/// Points without data may be left out, up to this many for each that is there.
const MOST_LEFT_OUT: usize = 20;
/// The share of the spacing by which a rounded coordinate may miss its place.
const ROUNDING: f64 = 0.02;
/// Words in the names of the two coordinates.
const NAMES: [&str; 2] = ["x xcoord e east easting lon long longitude", "y ycoord n north northing lat latitude"];

/// The even axis that has all these coordinates, if on average it has each twice or more.
fn axis(coordinates: &[f64]) -> Option<Axis> {
    let mut distinct = coordinates.to_vec();
    distinct.sort_unstable_by(f64::total_cmp);
    distinct.dedup();
    let gaps: Vec<f64> = distinct.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let least = gaps.iter().copied().reduce(f64::min)?;
    let (min, max, steps) =
        (distinct[0], distinct[gaps.len()], gaps.iter().map(|gap| (gap / least).round()).sum::<f64>());
    let is_even =
        distinct.iter().map(|x| (x - min) / (max - min) * steps).all(|place| (place - place.round()).abs() < ROUNDING);
    (is_even && 2 * distinct.len() <= coordinates.len() && steps < (MOST_LEFT_OUT * coordinates.len()) as f64)
        .then(|| Axis::of_centres(min, max, steps as usize + 1))
}

/// The values of the `chosen` column, or of the only other one, if the coordinates lie on a grid. Those are known by their names,
/// or else are the `first` column and the next.
pub(super) fn grid(sheet: &Sheet, first: usize, chosen: Option<usize>) -> Result<Option<Gridded>> {
    let free = (first..sheet.width()).filter(|&index| Some(index) != chosen);
    let order = match NAMES.map(|words| free.clone().find(|&index| sheet.has_word(index, words))) {
        [Some(x), Some(y)] if x != y => [x, y],
        _ => [first, first + 1],
    };
    let others: Vec<usize> = (first..sheet.width())
        .filter(|index| !order.contains(index) && chosen.is_none_or(|own| own == *index))
        .collect();
    let (&[column], true) = (&others[..], order[1] < sheet.width()) else { return Ok(None) };
    let [Ok(x), Ok(y)] = order.map(|index| sheet.numbers(index)) else { return Ok(None) };
    let (Some(across), Some(up)) = (axis(&x), axis(&y)) else { return Ok(None) };
    if across.count.saturating_mul(up.count) > (1 + MOST_LEFT_OUT) * x.len() {
        return Ok(None);
    }
    let place =
        |axis: &Axis, x: f64| ((x - axis.min) / (axis.max - axis.min) * (axis.count - 1) as f64).round() as usize;
    let mut values = vec![None; across.count * up.count];
    for (row, value) in sheet.readings(column)?.into_iter().enumerate() {
        if values[place(&across, x[row]) + across.count * place(&up, y[row])].replace(value).is_some() {
            return Err(sheet.error(Some(row), format!("the point ({}, {}) is given twice", x[row], y[row])));
        }
    }
    let values = values.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect();
    Ok(Some(Gridded::new(vec![across.count, up.count], values, Some(vec![across, up]))))
}
