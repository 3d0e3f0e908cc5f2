//! The numbers of one row, checked and in the unit of the results.

use blindfix_network::limits::{check_sigma, check_value};
use blindfix_network::{Covariance, Record, Vector};

use super::EMPTY;
use super::cells::{Cells, cell};
use super::header::Header;
use super::number::{Notation, rounding};
use super::unit::Unit;

pub struct Quantities<'a, 't> {
    pub header: &'a Header,
    pub cells: &'a Cells<'t>,
    pub line: u64,
    pub names: &'a [String],
    /// That of the columns whose headings give none.
    pub unit: Option<Unit>,
    pub target: Option<&'a Unit>,
    pub notation: &'a mut Notation,
}

impl Quantities<'_, '_> {
    fn read(
        &mut self,
        column: usize,
        power: i32,
        check: &dyn Fn(Option<f64>) -> Result<(), &'static str>,
    ) -> Result<Option<f64>, String> {
        let headings = &self.header.headings;
        let number = match cell(self.cells, column) {
            "" => Ok(None),
            cell => (self
                .notation
                .read(cell, self.line, || headings.show(column)))
            .and_then(|number| self.convert(number, column, power).map(Some)),
        };
        number
            .and_then(|number| check(number).map(|()| number))
            .map_err(|cause| {
                format!(
                    "the {} cell {} {cause}",
                    headings.show(column),
                    Record::whose(self.names)
                )
            })
    }

    fn convert(&self, number: f64, column: usize, power: i32) -> Result<f64, &'static str> {
        let unit = self.header.headings.all[column]
            .unit
            .as_ref()
            .or(self.unit.as_ref());
        let Some((unit, target)) = unit.zip(self.target) else {
            return Ok(number);
        };
        (0..power)
            .try_fold(number, |number, _| unit.convert(number, target))
            .ok_or("is in a unit that cannot be converted to that of the other rows; use one unit")
    }

    /// The value on these axes of the file, each with its sign, and how far rounding may have moved it.
    pub fn value(
        &mut self,
        axes: &[Option<(usize, f64)>],
    ) -> Result<(Option<Vector>, f64), String> {
        let values = self.header.layout.values;
        let (mut numbers, mut moved) = (vec![0.0; axes.len()], 0.0_f64);
        for (number, axis) in numbers.iter_mut().zip(axes) {
            let Some((column, sign)) =
                axis.and_then(|(axis, sign)| Some((values.columns[axis]?, sign)))
            else {
                continue;
            };
            let check = |number: Option<f64>| check_value(number.ok_or(EMPTY)?).map(drop);
            *number = sign * self.read(column.at, 1, &check)?.unwrap_or_default();
            moved = moved.max(rounding(&self.cells[column.at]) * number.abs());
        }
        let has_values = self.header.headings.kind.has_values();
        Ok((Vector::new(&numbers).ok().filter(|_| has_values), moved))
    }

    /// The row's accuracy on these axes of the file, with its factors and extra errors.
    pub fn covariance(
        &mut self,
        axes: &[Option<(usize, f64)>],
        sigma_per_km: Option<f64>,
    ) -> Result<Option<Covariance>, String> {
        let stated = self.stated_covariance(axes, sigma_per_km)?;
        let (terms, headings) = (&self.header.layout.sigma_terms, &self.header.headings);
        // What was stated has been converted as if it were in the row's unit.
        let factor_unit = (terms.factor_with_unit).and_then(|at| {
            headings.all[at]
                .unit
                .as_ref()?
                .convert(1.0, self.unit.as_ref().or(self.target)?)
        });
        let may_vary: Vec<bool> = axes.iter().map(Option::is_some).collect();
        let mut read = |column, power, check: &dyn Fn(Option<f64>) -> Result<(), &'static str>| {
            self.read(column, power, check)
        };
        terms.apply(stated, &may_vary, factor_unit.unwrap_or(1.0), &mut read)
    }

    fn stated_covariance(
        &mut self,
        axes: &[Option<(usize, f64)>],
        sigma_per_km: Option<f64>,
    ) -> Result<Option<Covariance>, String> {
        let header = self.header;
        let Some((column, rate)) = header.layout.length.zip(sigma_per_km) else {
            let may_be_exact = !header.headings.kind.has_edges();
            let mut read =
                |column, power, check: &dyn Fn(Option<f64>) -> Result<(), &'static str>| {
                    self.read(column, power, check)
                };
            return header.layout.accuracy.read(axes, may_be_exact, &mut read);
        };
        let check = |length: Option<f64>| match length.ok_or(EMPTY)? {
            ..=0.0 => Err("is zero or negative; give the line's length"),
            length => check_value(length).map(drop),
        };
        let length = self.read(column, 0, &check)?.unwrap_or_default();
        let unit = header.headings.all[column].unit.as_ref();
        let kilometres = unit
            .and_then(|unit| unit.kilometres(length))
            .unwrap_or(length);
        // The rate is one for the whole file, even if its rows are in several units.
        let rate = match header.value_unit().zip(self.target) {
            Some((unit, target)) => unit.convert(rate, target).unwrap_or(rate),
            None => rate,
        };
        let sigma = check_sigma(rate * kilometres.sqrt())
            .map_err(|cause| format!("the sigma {} {cause}", Record::whose(self.names)))?;
        Ok(Some(Covariance::of_sigma(sigma)))
    }
}
