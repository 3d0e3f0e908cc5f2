//! The extreme eigenvalues of a scaled Laplacian: estimated by iteration, then proved by inertia.

use super::lanczos::{largest_eigenvalue, subtract};
use super::{Laplacian, dot};
use crate::algebra::Diagonal;
use crate::vector::largest;
use crate::{Error, Topology};

/// Up to this many agents, the estimates are taken to full precision.
const SMALL_NETWORK: usize = 500;
/// A failed proof is tried again with ten times the margin, up to this.
const WIDEST_MARGIN: f64 = 1e3;
/// Covers the last few operations, and weights and scales that were rounded to `f64`.
const LAST_ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The extreme eigenvalues that set an iteration's rate, with bounds that allow for all rounding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spectrum {
    /// The best estimate of the smallest eigenvalue that is not zero.
    pub low: f64,
    /// The best estimate of the largest eigenvalue.
    pub high: f64,
    /// Positive, and never above the true smallest.
    pub safe_low: f64,
    /// Never below the true largest.
    pub safe_high: f64,
}

/// How hard to work on one end of the spectrum. Both are relative to the eigenvalue.
struct Effort {
    tolerance: f64,
    first_margin: f64,
}

impl Effort {
    /// For the low end and the high end.
    fn for_size(agents: usize) -> [Self; 2] {
        let efforts = if agents <= SMALL_NETWORK {
            [(1e-13, 1e-8), (1e-13, 1e-11)]
        } else {
            [(1e-4, 1e-3), (1e-6, 2e-5)]
        };
        efforts.map(|(tolerance, first_margin)| Self {
            tolerance,
            first_margin,
        })
    }

    fn margins(&self) -> impl Iterator<Item = f64> {
        let margins = std::iter::successors(Some(self.first_margin), |margin| Some(margin * 10.0));
        margins.take_while(|&margin| margin <= WIDEST_MARGIN)
    }
}

impl Topology {
    /// The extreme eigenvalues of G^1/2 L G^1/2, where L is the Laplacian with these `weights`,
    /// one for each edge, and G is the diagonal matrix of `scales`, one for each agent.
    ///
    /// With anchors, their rows and columns are left out and their scales ignored. Without, the
    /// one zero eigenvalue is left out. Fails if every agent is an anchor, if floating point
    /// cannot tell the smallest eigenvalue from zero, or if the network is too big to factorise.
    pub fn spectrum(&self, weights: &[f64], scales: &[f64]) -> Result<Spectrum, Error> {
        self.check_spectrum_input(weights, scales)?;
        let matrix = Scaled::new(Laplacian::new(self, weights)?, scales);
        let size = matrix.roots.len();
        let [low_effort, high_effort] = Effort::for_size(size);
        let low = matrix.estimate_low(low_effort.tolerance);
        let high = largest_eigenvalue(size, high_effort.tolerance, &|x| matrix.apply(x));
        let prove = || {
            let safe_low = matrix.prove_low(low, &low_effort)? * (1.0 - LAST_ROUNDING);
            let safe_high = matrix.prove_high(high, &high_effort)? * (1.0 + LAST_ROUNDING);
            Some(Spectrum {
                low: low.min(high),
                high,
                safe_low,
                safe_high,
            })
        };
        (low > matrix.entry_rounding).then(prove).flatten().ok_or_else(|| {
            Error::new(
                "the network is too ill-conditioned: some part is tied to the rest so weakly that \
                 no rate of convergence can be guaranteed; look for a sigma that is far too large \
                 or too small, or add accurate edges or anchors to that part",
            )
        })
    }

    fn check_spectrum_input(&self, weights: &[f64], scales: &[f64]) -> Result<(), Error> {
        self.check_scalar()
            .map_err(|what| Error::new(format!("a spectrum is not defined for {what}")))?;
        let usable = |&number: &f64| number > 0.0 && number.is_normal();
        let free = || (0..self.agents()).filter(|&agent| !self.is_anchor(agent));
        let cause = if weights.len() != self.edges().len() || scales.len() != self.agents() {
            "a spectrum needs one weight for each edge and one scale for each agent"
        } else if free().next().is_none() {
            "every agent is an anchor, so there is nothing to estimate"
        } else if !weights.iter().all(usable) || !free().all(|agent| usable(&scales[agent])) {
            "a spectrum needs weights and scales that are positive and finite"
        } else {
            return Ok(());
        };
        Err(Error::new(cause))
    }
}

/// G^1/2 L G^1/2, in the pattern's order.
struct Scaled<'a> {
    laplacian: Laplacian<'a>,
    /// The diagonal of G^1/2.
    roots: Vec<f64>,
    diagonal: Vec<f64>,
    /// The two rows and minus the entry of each edge that touches no anchor.
    pairs: Vec<(usize, usize, f64)>,
    /// A bound on the 2-norm of the rounding errors in these entries.
    entry_rounding: f64,
}

impl<'a> Scaled<'a> {
    fn new(laplacian: Laplacian<'a>, scales: &[f64]) -> Self {
        let (topology, agents) = (laplacian.topology, &laplacian.pattern.points);
        let roots: Vec<f64> = agents.iter().map(|&agent| scales[agent].sqrt()).collect();
        let diagonal: Vec<f64> = agents
            .iter()
            .map(|&agent| scales[agent] * laplacian.degree(agent))
            .collect();
        let coupled = |&(row, other, edge): &(usize, usize, usize)| {
            (
                row,
                other,
                roots[row] * laplacian.weights[edge] * roots[other],
            )
        };
        let pairs = laplacian.pairs.iter().map(coupled).collect();
        // The matrix of absolute values has a norm of at most twice the largest diagonal entry.
        let most_links = agents
            .iter()
            .map(|&agent| topology.links(agent).len())
            .max()
            .unwrap_or(0);
        let entry_rounding = (most_links + 4) as f64 * f64::EPSILON * 2.0 * largest(&diagonal);
        Self {
            laplacian,
            roots,
            diagonal,
            pairs,
            entry_rounding,
        }
    }

    fn apply(&self, x: &[f64]) -> Vec<f64> {
        let mut product: Vec<f64> = x.iter().zip(&self.diagonal).map(|(x, d)| x * d).collect();
        for &(a, b, coupling) in &self.pairs {
            product[a] -= coupling * x[b];
            product[b] -= coupling * x[a];
        }
        product
    }

    fn zero_eigenvalues(&self) -> usize {
        usize::from(!self.laplacian.topology.has_anchors())
    }

    /// From the largest eigenvalue of the pseudo-inverse, which stands well clear of the others.
    fn estimate_low(&self, tolerance: f64) -> f64 {
        let roots = &self.roots;
        // Grounding where the null vector is largest amplifies rounding least.
        let ground = (0..roots.len())
            .min_by(|&a, &b| roots[a].total_cmp(&roots[b]))
            .unwrap_or(0);
        let factor = self.laplacian.factor(ground);
        let null: Option<Vec<f64>> = (self.zero_eigenvalues() > 0)
            .then(|| roots.iter().map(|root| roots[ground] / root).collect());
        let project = |x: &mut [f64]| {
            if let Some(null) = &null {
                subtract(x, dot(x, null) / dot(null, null), null);
            }
        };
        let unscale = |x: &mut [f64]| x.iter_mut().zip(roots).for_each(|(x, root)| *x /= root);
        let apply_inverse = |x: &[f64]| {
            let mut x = x.to_vec();
            project(&mut x);
            unscale(&mut x);
            factor.solve(&mut x);
            unscale(&mut x);
            project(&mut x);
            x
        };
        largest_eigenvalue(roots.len(), tolerance, &apply_inverse).recip()
    }

    /// Factorises `sign` (A - `shift` I). If at most `allowed` pivots are not positive, then at
    /// most that many eigenvalues are beyond the shift by more than the slack that is returned.
    fn slack(&self, sign: f64, shift: f64, allowed: usize) -> Option<f64> {
        let diagonal = self
            .diagonal
            .iter()
            .map(|entry| sign * (entry - shift))
            .collect();
        let entries = self.pairs.iter().map(|&(_, _, coupling)| -sign * coupling);
        let factor = (self.laplacian).factor_like(entries, Diagonal::Entries(diagonal));
        let slack = factor.rounding_bound() + self.entry_rounding + f64::EPSILON * shift;
        (slack.is_finite() && factor.non_positive_pivots() <= allowed).then_some(slack)
    }

    fn prove_low(&self, estimate: f64, effort: &Effort) -> Option<f64> {
        // A shift close to an eigenvalue can leave a tiny pivot, so a wider margin may do better.
        let mut best = 0.0;
        for shift in effort.margins().map(|margin| estimate / (1.0 + margin)) {
            if shift <= best {
                break;
            }
            if let Some(slack) = self.slack(1.0, shift, self.zero_eigenvalues()) {
                best = f64::max(best, shift - slack);
            }
        }
        (best > 0.0).then_some(best)
    }

    fn prove_high(&self, estimate: f64, effort: &Effort) -> Option<f64> {
        let mut shifts = effort.margins().map(|margin| estimate * (1.0 + margin));
        shifts.find_map(|shift| Some(shift + self.slack(-1.0, shift, 0)?))
    }
}
