//! The estimates for a spreadsheet.

use std::fmt::Write;

use crate::globe::Globe;
use crate::summary::{Summary, component, covariance};

/// What starts a formula, with the full-width forms that East Asian spreadsheets accept too.
const FORMULA_SIGNS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

impl Summary {
    /// One row for each estimate, at full precision, under the header
    /// `agent,value,std_dev,precision`, with `x,y` or `x,y,z` for `value` on more axes.
    /// If the axes differ in accuracy, the covariance follows as `cxx,cxy` and so on.
    ///
    /// A name that a spreadsheet could take for a formula gets an apostrophe in front. So does one
    /// that starts with an apostrophe, so removing one always gives the name back.
    pub fn csv(&self) -> String {
        let globe = self.globe();
        self.csv_header(globe) + &self.csv_rows("", &self.covariance_entries(), globe)
    }

    pub(crate) fn covariance_entries(&self) -> Vec<(usize, usize)> {
        let axes = if self.has_uneven_axes {
            self.topology().axes()
        } else {
            0
        };
        (0..axes)
            .flat_map(|a| (a..axes).map(move |b| (a, b)))
            .collect()
    }

    pub(crate) fn csv_header(&self, globe: Option<Globe>) -> String {
        let (axes, entries) = (self.axis_names(), self.covariance_entries().into_iter());
        let entries: String = entries
            .map(|(a, b)| format!(",c{}{}", axes[a], axes[b]))
            .collect();
        let on_globe = globe.map_or(
            "",
            |_| ",latitude,longitude,height,std_dev_east,std_dev_north,std_dev_up",
        );
        format!(
            "agent,{},std_dev,precision{entries}{on_globe}\n",
            axes.join(",")
        )
    }

    pub(crate) fn csv_rows(
        &self,
        prefix: &str,
        entries: &[(usize, usize)],
        globe: Option<Globe>,
    ) -> String {
        let (axes, mut text) = (self.axis_names(), String::new());
        for (agent, estimate) in self.estimates() {
            text += prefix;
            text += &text_field(self.name(agent));
            let values = (0..axes.len()).map(|axis| Some(component(&estimate.value, axis)));
            let covariances = entries
                .iter()
                .map(|&(a, b)| Some(covariance(estimate, a, b)));
            let on_globe = globe.map(|globe| {
                let at = globe.locate(&estimate.value);
                [
                    [at.latitude, at.longitude, at.height],
                    at.std_devs(estimate),
                ]
            });
            for number in values
                .chain([Some(estimate.std_dev), estimate.precision])
                .chain(covariances)
                .chain(on_globe.into_iter().flatten().flatten().map(Some))
            {
                text.push(',');
                if let Some(number) = number.filter(|number| number.is_finite()) {
                    let _never_fails = write!(text, "{number:?}");
                }
            }
            text.push('\n');
        }
        text
    }
}

/// The `csv` crate would leave `a;=1+1` unquoted, and a spreadsheet that splits at semicolons
/// would then find a formula in it.
pub(crate) fn text_field(name: &str) -> String {
    let guarded = name.starts_with(|c: char| c == '\'' || FORMULA_SIGNS.contains(&c));
    let guard = if guarded { "'" } else { "" };
    if name.contains([',', ';', '"']) {
        format!("\"{guard}{}\"", name.replace('"', "\"\""))
    } else {
        format!("{guard}{name}")
    }
}
