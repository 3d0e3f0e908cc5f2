//! The columns that change a row's accuracy: factors on it, and further errors beside it.

use blindfix_network::Covariance;
use blindfix_network::limits::check_sigma;

use super::accuracy::{Accuracy, Read, check_heading};
use super::headings::Headings;
use super::role::Role;

pub struct SigmaTerms {
    factors: Vec<usize>,
    extras: Vec<usize>,
    /// A factor such as `m0 (mm)`, which gives its unit to an accuracy that has none.
    pub factor_with_unit: Option<usize>,
}

impl SigmaTerms {
    /// `by_length` says that the sigmas follow from the lines' lengths, and not from `accuracy`.
    pub fn new(headings: &Headings, accuracy: &Accuracy, by_length: bool) -> Result<Self, String> {
        let columns = |role| -> Vec<usize> {
            let claims = headings.claimed().filter(|(_, claim)| claim.role == role);
            claims.map(|(at, _)| at).collect()
        };
        let (factors, extras) = (columns(Role::SigmaFactor), columns(Role::SigmaExtra));
        (extras.iter()).try_for_each(|&at| check_heading(headings, at))?;
        let lacks_accuracy = !by_length && accuracy.all().next().is_none();
        if let Some(&at) = factors
            .first()
            .filter(|_| lacks_accuracy && headings.kind.has_edges())
        {
            return Err(format!(
                "the column {} is a factor on each row's accuracy, but the rows have none; if it is \
                 the standard deviation itself, say so with {}",
                headings.show(at),
                headings.option("sigma=HEADING")
            ));
        }
        let has_unit = |at: &usize| {
            let unit = headings.all[*at].unit.as_ref();
            unit.is_some_and(|unit| unit.is_convertible())
        };
        let mut with_unit = factors
            .iter()
            .copied()
            .chain(accuracy.all())
            .filter(has_unit);
        let factor_with_unit = with_unit.next().filter(|at| factors.contains(at));
        if let Some(at) = factor_with_unit.filter(|_| by_length || with_unit.next().is_some()) {
            return Err(format!(
                "the factor {} has a unit, and so has the accuracy that it multiplies; give the \
                 unit in one heading only",
                headings.show(at)
            ));
        }
        Ok(Self {
            factors,
            extras,
            factor_with_unit,
        })
    }

    pub fn all(&self) -> impl Iterator<Item = usize> {
        self.factors.iter().chain(&self.extras).copied()
    }

    /// The columns that are in a unit, as the values are.
    pub fn with_units(&self) -> impl Iterator<Item = usize> {
        self.extras.iter().copied().chain(self.factor_with_unit)
    }

    /// `stated` times the factors, with the extra errors then added on the axes that have a
    /// variance to give. `factor_unit` is the size of the factors' unit, in that of the row.
    pub fn apply(
        &self,
        stated: Option<Covariance>,
        may_vary: &[bool],
        factor_unit: f64,
        read: &mut Read<'_>,
    ) -> Result<Option<Covariance>, String> {
        if self.all().next().is_none() {
            return Ok(stated);
        }
        let stated = stated.unwrap_or(Covariance::ZERO);
        let mut factor = factor_unit;
        for &column in self.factors.iter().filter(|_| stated != Covariance::ZERO) {
            let check = |number: Option<f64>| match number {
                None => Err("is empty; fill it in, with 1 to leave the accuracy as it is"),
                Some(..=0.0) => Err("is zero or negative; give a positive factor"),
                Some(number) => check_sigma(number).map(drop),
            };
            factor *= read(column, 0, &check)?.unwrap_or(1.0);
        }
        let mut extra = 0.0_f64;
        for &column in &self.extras {
            let check = |number: Option<f64>| match number {
                None | Some(0.0) => Ok(()),
                Some(..0.0) => Err("is negative; give a standard deviation, or zero for none"),
                Some(number) => check_sigma(number).map(drop),
            };
            extra = extra.hypot(read(column, 1, &check)?.unwrap_or(0.0));
        }
        if let Some(sigma) = stated.sigma().filter(|_| !may_vary.contains(&false)) {
            return Ok(Some(Covariance::of_sigma((sigma * factor).hypot(extra))));
        }
        let mut rows = stated.rows(may_vary.len());
        for (axis, row) in rows.iter_mut().enumerate() {
            row.iter_mut().for_each(|entry| *entry *= factor * factor);
            row[axis] += if may_vary[axis] { extra * extra } else { 0.0 };
        }
        (Covariance::of_rows(&rows).map(Some)).map_err(|error| error.to_string())
    }
}
