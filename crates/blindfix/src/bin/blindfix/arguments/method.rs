//! The choice of protocol.

use blindfix::Error;
use blindfix_protocol::{KeySize, Options, PaperOptions, ResetWeight, Reveal, SealedOptions};
use clap::{Args, ValueEnum};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ProtocolName {
    /// Reaches the optimum, and shows the leader only its own result
    Sealed,
    /// As published: less accurate, and the leader can see its neighbours' states
    Paper,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Audience {
    /// The leader learns its own estimate
    Leader,
    /// Each agent learns its own estimate, and no other
    All,
}

/// The protocol and its settings.
#[derive(Args)]
pub struct Method {
    /// The protocol
    #[arg(long, value_enum, default_value = "sealed", help_heading = "Protocol")]
    protocol: ProtocolName,
    /// The size of the leader's Paillier key: 2048, 3072 or 4096
    #[arg(long, value_name = "BITS", default_value = "2048", value_parser = key_size, help_heading = "Protocol")]
    key_bits: KeySize,

    /// How far an estimate may lie from the least-squares solution [default: the graph's, or 1e-6; for a trial, at most a hundredth of the smallest sigma]
    #[arg(
        long,
        value_name = "T",
        allow_hyphen_values = true,
        help_heading = "Sealed"
    )]
    tolerance: Option<f64>,
    /// Who learns an estimate
    #[arg(long, value_enum, default_value = "leader", help_heading = "Sealed")]
    reveal: Audience,
    /// Refuse a plan of more steps than this [default: 100000]
    #[arg(long, value_name = "N", help_heading = "Sealed")]
    max_steps: Option<u32>,

    /// The reset: soft, hard, or any weight from 0 up [default: soft]
    #[arg(long, value_name = "soft|hard|W", value_parser = reset_weight, allow_negative_numbers = true, help_heading = "Paper")]
    reset: Option<ResetWeight>,
    /// The integer by which coefficients are scaled before rounding [default: 1000]
    #[arg(long, value_name = "S", value_parser = whole_number, help_heading = "Paper")]
    scale: Option<u64>,
    /// Steps in a round [default: 10]
    #[arg(long, value_name = "K", help_heading = "Paper")]
    k_iter: Option<u32>,
    /// Rounds [default: 6]
    #[arg(long, value_name = "R", help_heading = "Paper")]
    rounds: Option<u32>,
    /// The step size [default: the fastest that the spectrum allows]
    #[arg(
        long,
        value_name = "A",
        allow_negative_numbers = true,
        help_heading = "Paper"
    )]
    alpha: Option<f64>,
    /// End after a round whose last step moved the leader's estimate by less than this
    #[arg(
        long,
        value_name = "E",
        allow_negative_numbers = true,
        help_heading = "Paper"
    )]
    stop_below: Option<f64>,
}

impl Method {
    /// Whether the protocol needs a tolerance, and none was given.
    pub fn lacks_tolerance(&self) -> bool {
        self.tolerance.is_none() && self.protocol != ProtocolName::Paper
    }

    /// Refuses an option of the other protocol, which would otherwise do nothing unnoticed.
    /// `usual_tolerance` serves if none was given.
    pub fn options(&self, usual_tolerance: Option<f64>) -> Result<Options, Error> {
        let sealed_only = [
            ("--tolerance", self.tolerance.is_some()),
            ("--reveal all", self.reveal == Audience::All),
            ("--max-steps", self.max_steps.is_some()),
        ];
        let paper_only = [
            ("--reset", self.reset.is_some()),
            ("--scale", self.scale.is_some()),
            ("--k-iter", self.k_iter.is_some()),
            ("--rounds", self.rounds.is_some()),
            ("--alpha", self.alpha.is_some()),
            ("--stop-below", self.stop_below.is_some()),
        ];
        let (mut options, foreign, other): (Options, &[_], _) = match self.protocol {
            ProtocolName::Sealed => (self.sealed(usual_tolerance).into(), &paper_only, "paper"),
            ProtocolName::Paper => (self.paper().into(), &sealed_only, "sealed"),
        };
        if let Some((option, _)) = foreign.iter().find(|(_, given)| *given) {
            return Err(Error::Input(format!(
                "{option} needs --protocol {other}; change the protocol, or leave the option out"
            )));
        }
        options.key_size = self.key_bits;
        Ok(options)
    }

    fn sealed(&self, usual_tolerance: Option<f64>) -> SealedOptions {
        let mut options = SealedOptions::default();
        options.tolerance = self
            .tolerance
            .or(usual_tolerance)
            .unwrap_or(options.tolerance);
        options.max_steps = self.max_steps.unwrap_or(options.max_steps);
        options.reveal = if self.reveal == Audience::All {
            Reveal::All
        } else {
            Reveal::Leader
        };
        options
    }

    fn paper(&self) -> PaperOptions {
        let mut options = PaperOptions::default();
        options.reset = self.reset.unwrap_or(options.reset);
        options.scale = self.scale.unwrap_or(options.scale);
        options.k_iter = self.k_iter.unwrap_or(options.k_iter);
        options.rounds = self.rounds.unwrap_or(options.rounds);
        (options.alpha, options.stop_below) = (self.alpha, self.stop_below);
        options
    }
}

pub fn key_size(text: &str) -> Result<KeySize, &'static str> {
    text.parse()
        .ok()
        .and_then(KeySize::from_bits)
        .ok_or("expected 2048, 3072 or 4096")
}

fn reset_weight(text: &str) -> Result<ResetWeight, &'static str> {
    match text {
        "soft" => Ok(ResetWeight::Soft),
        "hard" => Ok(ResetWeight::Hard),
        weight => weight
            .parse()
            .map(ResetWeight::Custom)
            .map_err(|_| "expected soft, hard or a number"),
    }
}

/// Also takes `1e6`.
fn whole_number(text: &str) -> Result<u64, &'static str> {
    let number = text
        .parse::<f64>()
        .ok()
        .filter(|number| *number >= 0.0 && number.fract() == 0.0);
    number
        .map(|number| number as u64)
        .ok_or("expected a positive integer")
}
