//! Where a daemon listens or is reached.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// `host:port`, where the host is a name, an IPv4 address, or an IPv6 address in brackets.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Address(String);

impl Address {
    /// The text, in the form that the resolver takes.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The port.
    pub fn port(&self) -> u16 {
        self.0
            .rsplit(':')
            .next()
            .and_then(|port| port.parse().ok())
            .unwrap_or_default()
    }

    /// The host, if it is given as a number.
    pub fn ip(&self) -> Option<IpAddr> {
        self.0.parse::<SocketAddr>().ok().map(|socket| socket.ip())
    }

    /// Whether this is plainly an address of the machine that uses it.
    pub fn is_loopback(&self) -> bool {
        self.ip()
            .map_or(self.0.starts_with("localhost:"), |ip| ip.is_loopback())
    }
}

impl From<SocketAddr> for Address {
    fn from(socket: SocketAddr) -> Self {
        Self(socket.to_string())
    }
}

impl TryFrom<String> for Address {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let is_host = |host: &str| {
            (1..=253).contains(&host.len())
                && host
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_'))
        };
        let named = text
            .rsplit_once(':')
            .is_some_and(|(host, port)| is_host(host) && port.parse::<u16>().is_ok());
        if let Some(decimal) = named.then(|| in_decimal(&text)).flatten() {
            return decimal;
        }
        if named || text.parse::<SocketAddr>().is_ok() {
            Ok(Self(text))
        } else {
            Err(format!(
                "{text:?} is not an address; write host:port, such as rover.example:7400, 192.0.2.7:7400 or [2001:db8::7]:7400"
            ))
        }
    }
}

/// The resolver takes a number with a leading zero for octal. Where that changes the address, it
/// is refused; otherwise the zeros go. `None` unless the host is all numbers.
fn in_decimal(text: &str) -> Option<Result<Address, String>> {
    let (host, port) = text.rsplit_once(':')?;
    let (mut parts, mut is_ambiguous) = (Vec::new(), false);
    for part in host.split('.') {
        let number: u32 = part.parse().ok()?;
        is_ambiguous |= part.starts_with('0') && number >= 8;
        parts.push(number.to_string());
    }
    let decimal = format!("{}:{port}", parts.join("."));
    Some(match is_ambiguous {
        true => Err(format!(
            "{text:?} has leading zeros, which other programs read as octal; write it without them, as {decimal}"
        )),
        false => Ok(Address(decimal)),
    })
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.to_owned().try_into()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_and_both_ip_versions_are_addresses() {
        for text in [
            "rover-1.example:7400",
            "192.0.2.7:7400",
            "[2001:db8::7]:7400",
        ] {
            assert_eq!(text.parse::<Address>().unwrap().port(), 7400);
        }
    }

    #[test]
    fn leading_zeros_never_mean_octal() {
        let refusal = "192.0.2.010:7400".parse::<Address>().unwrap_err();
        assert!(refusal.ends_with("as 192.0.2.10:7400"), "{refusal}");
        assert!("0177.1:7400".parse::<Address>().is_err());
        let padded: Address = "127.000.000.001:7400".parse().unwrap();
        assert!(padded.as_str() == "127.0.0.1:7400" && padded.is_loopback());
        assert!("010.example:7400".parse::<Address>().is_ok());
    }

    #[test]
    fn anything_else_is_refused() {
        for text in [
            "",
            "rover",
            "rover:",
            ":7400",
            "rover:70000",
            "2001:db8::7:7400",
            "https://rover:7400",
            "a b:1",
        ] {
            assert!(text.parse::<Address>().is_err(), "{text}");
        }
    }
}
