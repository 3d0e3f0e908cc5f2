//! The columns that say how accurate a row is, and the covariance that their cells make.

use blindfix_network::limits::check_sigma;
use blindfix_network::{Covariance, MAX_AXES};

use super::accuracy_headings::{mixes_two_axes, speaks_of_accuracy};
use super::heading::Heading;
use super::headings::Headings;
use super::role::{Rank, Role};

const ADVICE: &str = "give one standard deviation for each row under the heading sigma, or one for \
                      each axis (sigma_x, sigma_y), or a covariance (cxx, cxy, cyy)";

/// Reads the cell of a column in the unit of the results, to the given power. It is `None` if it is
/// empty. The check's error, like that of a cell which is no number, completes a sentence.
pub type Read<'a> = dyn FnMut(
        usize,
        i32,
        &dyn Fn(Option<f64>) -> Result<(), &'static str>,
    ) -> Result<Option<f64>, String>
    + 'a;

#[derive(Default)]
pub struct Accuracy {
    columns: Vec<(Role, usize)>,
}

impl Accuracy {
    /// `axes` are those of the table's values, if it has any.
    pub fn new(headings: &Headings, axes: &[usize]) -> Result<Self, String> {
        let claims = || {
            headings
                .claimed()
                .filter(|(_, claim)| claim.role.is_accuracy())
        };
        let is_mapped_sigma =
            claims().any(|(_, claim)| claim.rank == Rank::Mapped && claim.role == Role::Sigma);
        let mut accuracy = Self::default();
        let mut stray = None;
        for (at, claim) in
            claims().filter(|(_, claim)| !is_mapped_sigma || claim.rank == Rank::Mapped)
        {
            if !axes.is_empty() && !axes_of(claim.role).all(|axis| axes.contains(&axis)) {
                stray.get_or_insert(at);
            } else if accuracy.column(claim.role).is_none() {
                let column = headings.column(claim.role)?;
                accuracy
                    .columns
                    .extend(column.map(|column| (claim.role, column)));
            }
        }
        accuracy.check_nothing_is_dropped(headings, stray)?;
        accuracy
            .all()
            .try_for_each(|at| check_heading(headings, at))?;
        let own = accuracy.axes();
        accuracy.check_complete(headings, if axes.is_empty() { &own } else { axes })?;
        Ok(accuracy)
    }

    /// An accuracy must not go missing through a slip in its heading.
    fn check_nothing_is_dropped(
        &self,
        headings: &Headings,
        stray: Option<usize>,
    ) -> Result<(), String> {
        let is_meant =
            |heading: &Heading| match (self.columns.is_empty(), headings.kind.has_edges()) {
                (true, true) => speaks_of_accuracy(heading),
                // Lists of stations have all sorts of columns, such as "device".
                (true, false) => {
                    heading.resembles("sigma")
                        || heading.has_word(
                            "sigma sd std stdev weight variance var cov accuracy uncertainty",
                        )
                        || mixes_two_axes(heading)
                }
                (false, _) => !self.axes().is_empty() && mixes_two_axes(heading),
            };
        let unknown = || headings.unknown().find(|&at| is_meant(&headings.all[at]));
        let Some(at) = stray.filter(|_| self.columns.is_empty()).or_else(unknown) else {
            return Ok(());
        };
        check_heading(headings, at)?;
        Err(format!(
            "the column {} speaks of accuracy, but would be ignored; {ADVICE}; if it is a \
             standard deviation, say so with {}, {}",
            headings.show(at),
            headings.option("sigma=HEADING"),
            headings.or_ignore()
        ))
    }

    pub fn check_complete(&self, headings: &Headings, axes: &[usize]) -> Result<(), String> {
        let has = |role| self.column(role).is_some();
        let Some(&(_, given)) = self.columns.iter().find(|(role, _)| *role != Role::Sigma) else {
            return Ok(());
        };
        // Without a sigma to the east, that of "h" may well be the horizontal one.
        let is_h = |at: usize| {
            headings.claims[at]
                .and_then(|claim| claim.name)
                .is_some_and(|name| name.is_initial && name.is_height)
        };
        let serves_all = has(Role::Sigma) && !self.column(Role::AxisSigma(2)).is_some_and(is_h);
        let lacks_axis = |&&axis: &&usize| {
            !(serves_all || has(Role::AxisSigma(axis)) || has(Role::Covariance(axis, axis)))
        };
        let has_pair =
            |&(a, b): &(usize, usize)| has(Role::Covariance(a, b)) || has(Role::Correlation(a, b));
        let pairs = || {
            axes.iter()
                .flat_map(|&a| axes.iter().filter(move |&&b| a < b).map(move |&b| (a, b)))
        };
        let is_correlated = pairs().any(|pair| has_pair(&pair));
        let axis = axes
            .iter()
            .find(lacks_axis)
            .map(|&axis| match is_correlated {
                true => Role::Covariance(axis, axis),
                false => Role::AxisSigma(axis),
            });
        let pair = pairs().find(|pair| is_correlated && !has_pair(pair));
        match axis.or(pair.map(|(a, b)| Role::Covariance(a, b))) {
            Some(role) => Err(format!(
                "there is a column {}, but none for {:?}; add it, or {ADVICE}; one column can serve \
                 several axes, with {}",
                headings.show(given),
                role.heading(),
                headings.option("sigma_x=HEADING,sigma_y=HEADING")
            )),
            None => Ok(()),
        }
    }

    fn column(&self, role: Role) -> Option<usize> {
        self.columns
            .iter()
            .find(|(other, _)| *other == role)
            .map(|&(_, at)| at)
    }

    pub fn all(&self) -> impl Iterator<Item = usize> {
        self.columns.iter().map(|&(_, at)| at)
    }

    /// The axes that its columns name.
    pub fn axes(&self) -> Vec<usize> {
        let names = |axis| {
            self.columns
                .iter()
                .any(|&(role, _)| axes_of(role).any(|own| own == axis))
        };
        (0..MAX_AXES).filter(|&axis| names(axis)).collect()
    }

    /// One row's covariance, if the table gives any. Each of `axes` is an axis of the file with its
    /// sign, or `None` for one that is to have no variance. `may_be_exact` lets cells be empty or 0.
    pub fn read(
        &self,
        axes: &[Option<(usize, f64)>],
        may_be_exact: bool,
        read: &mut Read<'_>,
    ) -> Result<Option<Covariance>, String> {
        if self.columns.is_empty() {
            return Ok(None);
        }
        let mut sigmas = vec![0.0; axes.len()];
        let mut variances = vec![None; axes.len()];
        for (index, axis) in axes.iter().enumerate() {
            let Some((axis, _)) = *axis else { continue };
            let roles = [
                Role::Covariance(axis, axis),
                Role::AxisSigma(axis),
                Role::Sigma,
            ];
            let mut offers = roles
                .into_iter()
                .filter_map(|role| Some((role, self.column(role)?)))
                .peekable();
            // The fullest account that the row fills in is the one that counts.
            while let Some((role, column)) = offers.next() {
                let (is_variance, is_last) = (role == roles[0], offers.peek().is_none());
                let check = |number: Option<f64>| match number {
                    None if is_last && !may_be_exact => Err(super::EMPTY),
                    Some(0.0) if may_be_exact => Ok(()),
                    Some(..0.0) if may_be_exact => {
                        Err("is negative; give a positive number, or zero for a fixed anchor")
                    }
                    Some(..=0.0) if is_variance => Err(
                        "is zero or negative, so the covariance is not positive definite; give a positive variance",
                    ),
                    Some(number) => {
                        check_sigma(if is_variance { number.sqrt() } else { number }).map(drop)
                    }
                    None => Ok(()),
                };
                if let Some(number) = read(column, if is_variance { 2 } else { 1 }, &check)? {
                    sigmas[index] = if is_variance { number.sqrt() } else { number };
                    variances[index] = is_variance.then_some(number);
                    break;
                }
            }
        }
        let mut upper = Vec::new();
        let mut is_matrix = variances.iter().any(Option::is_some);
        for a in 0..axes.len() {
            upper.push(variances[a].unwrap_or(sigmas[a] * sigmas[a]));
            for b in a + 1..axes.len() {
                let entry = match axes[a].zip(axes[b]) {
                    Some(((first, sign), (second, other_sign))) => {
                        let is_needed = !may_be_exact && variances[a].is_some();
                        sign * other_sign
                            * self.between(first, second, sigmas[a] * sigmas[b], is_needed, read)?
                    }
                    None => 0.0,
                };
                is_matrix |= entry != 0.0;
                upper.push(entry);
            }
        }
        let covariance = if is_matrix {
            Covariance::of_upper(&upper)
        } else {
            Covariance::of_sigmas(&sigmas)
        };
        covariance.map(Some).map_err(|error| error.to_string())
    }

    /// The covariance of two axes, whose sigmas have this product.
    fn between(
        &self,
        a: usize,
        b: usize,
        product: f64,
        is_needed: bool,
        read: &mut Read<'_>,
    ) -> Result<f64, String> {
        let (column, power, scale) = match (
            self.column(Role::Covariance(a, b)),
            self.column(Role::Correlation(a, b)),
        ) {
            (Some(column), _) => (column, 2, 1.0),
            (None, Some(column)) => (column, 0, product),
            (None, None) => return Ok(0.0),
        };
        let check = |number: Option<f64>| match number {
            None if is_needed => Err("is empty; fill it in, with 0 if the axes are independent"),
            _ => Ok(()),
        };
        Ok(read(column, power, &check)?.unwrap_or(0.0) * scale)
    }
}

fn axes_of(role: Role) -> impl Iterator<Item = usize> {
    let axes = match role {
        Role::AxisSigma(axis) => [Some(axis), None],
        Role::Covariance(a, b) | Role::Correlation(a, b) => [Some(a), Some(b)],
        _ => [None, None],
    };
    axes.into_iter().flatten()
}

/// Refuses a sigma whose heading says that it is not one standard deviation of its row.
pub fn check_heading(headings: &Headings, at: usize) -> Result<(), String> {
    let heading = &headings.all[at];
    let text = heading.text.to_lowercase().replace([' ', '_', '-'], "");
    let has_any = |parts: &str| parts.split(' ').any(|part| text.contains(part));
    let is_sigma = headings.claims[at].is_some_and(|claim| {
        matches!(
            claim.role,
            Role::Sigma | Role::AxisSigma(_) | Role::SigmaExtra
        )
    });
    let remedy = if has_any("/km perkm √km sqrtkm sqrt(km")
        || heading.key.ends_with("mm") && text.ends_with("km")
    {
        "is a rate for each kilometre; give that rate, in the readings' unit, with --sigma-per-km (0.001 for 1 mm \
         beside metres), and each line's length in a column"
    } else if has_any("% 2σ 3σ 2sigma 3sigma 2sd k=2") && !has_any("68%") && is_sigma {
        "is not one standard deviation; convert it to one, under the heading sigma"
    } else if is_sigma && heading.unit.as_ref().is_some_and(|unit| unit.squared) {
        "has the unit of a variance; give its square root under the heading sigma"
    } else {
        return Ok(());
    };
    Err(format!("the column {} {remedy}", headings.show(at)))
}
