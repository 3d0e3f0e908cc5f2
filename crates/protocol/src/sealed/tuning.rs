//! The gains, the momentum and the scale of the heavy ball, fitted to the network's spectrum.

use blindfix_network::Topology;
use blindfix_paillier::Integer;

use crate::refusal::Refusal;

const MOMENTUM_BITS: u32 = 16;
/// Rounding lowers no gain by more than two to minus this, which costs about 1% more steps. One
/// more bit of scale would cost more than it saved.
const GAIN_BITS: u32 = 5;

pub(super) struct Tuning {
    /// A step multiplies the scale by two to this power (B).
    pub shift: u32,
    /// Jacobi gains, at that scale; zero for an anchor.
    pub gains: Vec<Integer>,
    /// In units of 2^-16. It is zero only when every agent is an anchor.
    momentum: u32,
}

impl Tuning {
    /// The momentum is fitted to the spectrum of the gains as rounded, from its safe side, and
    /// rounded up.
    pub fn new(topology: &Topology, weights: &[Integer]) -> Result<Self, Refusal> {
        let agents = 0..topology.agents();
        let free = || agents.clone().filter(|&agent| !topology.is_anchor(agent));
        let mut gains = vec![Integer::default(); agents.len()];
        let degree = |agent| {
            let links = topology.links(agent).iter();
            links.map(|link| &weights[link.edge]).sum()
        };
        let degrees: Vec<Integer> = agents.clone().map(degree).collect();
        let Some(degree_bits) = free().map(|agent| degrees[agent].bits()).max() else {
            return Ok(Self {
                shift: MOMENTUM_BITS,
                gains,
                momentum: 0,
            });
        };

        // Divided by this, the weights are in the range of floating point.
        let unit = Integer::power_of_two(degree_bits);
        let weights: Vec<f64> = weights.iter().map(|weight| weight.ratio(&unit)).collect();
        let inverse_degrees: Vec<f64> = degrees.iter().map(|degree| unit.ratio(degree)).collect();
        let jacobi = topology.spectrum(&weights, &inverse_degrees)?;
        let roots = jacobi.safe_low.sqrt() + jacobi.safe_high.sqrt();
        let fine_enough = |shift: u32| {
            let step = Integer::round_scaled(4.0 / (roots * roots), shift.cast_signed())?;
            let is_near = |agent: usize| &step.modulo(&degrees[agent]) << GAIN_BITS < step;
            free().all(is_near).then_some((shift, step))
        };
        let least = MOMENTUM_BITS.max(degree_bits);
        let (shift, step) = (least..least + u32::BITS)
            .find_map(fine_enough)
            .ok_or(Refusal::IllConditioned)?;
        free().for_each(|agent| gains[agent] = step.div_floor(&degrees[agent]));

        let rest = Integer::power_of_two(shift - degree_bits);
        let scales: Vec<f64> = gains.iter().map(|gain| gain.ratio(&rest)).collect();
        let spectrum = topology.spectrum(&weights, &scales)?;
        let radius = (1.0 - spectrum.safe_low.sqrt()).max(spectrum.safe_high.sqrt() - 1.0);
        let momentum = (radius * radius * f64::from(1 << MOMENTUM_BITS)).floor() + 1.0;
        if momentum < f64::from(1 << MOMENTUM_BITS) {
            Ok(Self {
                shift,
                gains,
                momentum: momentum as u32,
            })
        } else {
            Err(Refusal::IllConditioned)
        }
    }

    /// The momentum at the step's scale (M).
    pub fn momentum(&self) -> Integer {
        &Integer::from(u64::from(self.momentum)) << (self.shift - MOMENTUM_BITS)
    }

    /// In the long run each step multiplies the error by this.
    pub fn rate(&self) -> f64 {
        (f64::from(self.momentum) / f64::from(1 << MOMENTUM_BITS)).sqrt()
    }

    /// The least k from 1 up with (1 + 2k)·rate^k at most 1/`reduction`: the heavy ball's worst
    /// case. A network of anchors needs none.
    pub fn steps_to_reduce(&self, reduction: f64) -> u64 {
        if self.momentum == 0 {
            return 0;
        }
        let (mut steps, gain) = (1.0_f64, -libm::log(self.rate()));
        loop {
            let needed = (libm::log(reduction * (1.0 + 2.0 * steps)) / gain).ceil();
            if needed <= steps {
                return steps as u64;
            }
            steps = needed;
        }
    }
}
